import time
from functools import cached_property

from django.db import models

from devices import wire
from studies.models import SiteRow


def now_ms() -> float:
    """The server's clock, as frames state it."""
    return time.time() * 1000


class Ending(models.TextChoices):
    PARTICIPANT = "participant", "The participant finished it."
    RESULT = "result", "It reached its result, and nothing was left to do."
    STAFF = "staff", "A researcher ended it."
    STATION = "station", "The station has moved on from it."
    STUDY_CLOSED = "study_closed", "The study has closed."
    ALL_STOPPED = "all_stopped", "The study's owner stopped all recording."
    PROTOCOL_CHANGED = "protocol_changed", "Its protocol has changed since it began."
    WITHDRAWN = "withdrawn", "The participant has withdrawn."


class Feed(SiteRow):
    """The inlet of one session: who may send to it, and the stream that they add to."""

    stream = models.ForeignKey("Stream", models.SET_NULL, null=True, related_name="+")
    sender_hash = models.CharField(max_length=64, blank=True, db_index=True)
    code_hash = models.CharField(max_length=64, blank=True, db_index=True)
    code_expires_at = models.DateTimeField(null=True)
    # In compact mode: how senders must bin. Raw samples are then refused.
    compact = models.JSONField(null=True)
    # Once trials point into the stream, a sender of another kind can no longer replace it.
    locked = models.BooleanField(default=False)
    # devices/streams/life_cycle.py explains these five.
    closed = models.BooleanField(default=False)
    ending = models.CharField(max_length=16, choices=Ending, blank=True)
    takes_until_ms = models.FloatField(default=0)
    absences = models.JSONField(default=list)
    live_only = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Feed {self.pk}"


class Stream(SiteRow):
    feed = models.ForeignKey(Feed, models.CASCADE, related_name="streams")
    source = models.CharField(max_length=12, choices=[(s, s.title()) for s in wire.STORED_SOURCES])
    # The headset's name, or the format of an imported file.
    device = models.CharField(max_length=120, blank=True)
    kind = models.CharField(max_length=12)
    rate_hz = models.FloatField()
    channels = models.JSONField()
    unit = models.CharField(max_length=40)
    dtype = models.CharField(max_length=12)
    window_samples = models.PositiveIntegerField(default=0)
    hop_samples = models.PositiveIntegerField(default=0)
    frequencies_hz = models.JSONField(default=list)
    samples = models.PositiveBigIntegerField(default=0)
    # When the sender's newest sample was recorded, whether or not it was stored.
    heard_ms = models.FloatField(default=now_ms)
    # The present sender's samples that were not stored: its numbering runs ahead by this many.
    skipped = models.PositiveBigIntegerField(default=0)
    # Those of them that came after the last stored sample, and so have no gap yet.
    unmarked = models.PositiveBigIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.device or self.source}, {self.rate_hz:g} Hz, {', '.join(self.channels)}"

    @cached_property
    def description(self) -> wire.Description:
        return wire.Description.from_json(vars(self), wire.STORED_SOURCES)

    @property
    def seconds(self) -> float:
        return self.samples / self.rate_hz


class Chunk(SiteRow):
    """Samples [start, stop) of a stream, as the very frames that the sender sent."""

    stream = models.ForeignKey(Stream, models.CASCADE, related_name="chunks", db_index=False)
    start = models.PositiveBigIntegerField()
    stop = models.PositiveBigIntegerField()
    poor_samples = models.PositiveIntegerField()
    frames = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["stream", "start"], name="chunk_once")]

    def __str__(self) -> str:
        return f"Samples {self.start} to {self.stop}"


class Gap(SiteRow):
    """Signal is missing just before sample `at`. `lost` is 0 where nobody could count it."""

    stream = models.ForeignKey(Stream, models.CASCADE, related_name="gaps")
    at = models.PositiveBigIntegerField()
    kind = models.PositiveSmallIntegerField(
        choices=[(kind.value, kind.name.replace("_", " ").lower()) for kind in wire.GapKind]
    )
    lost = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["at"]

    def __str__(self) -> str:
        return f"Gap before sample {self.at}"
