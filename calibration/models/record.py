"""What happened in a session."""

from functools import cached_property
from typing import Any

from django.db import models

from calibration.models.design import Visit
from calibration.models.pool import Pool
from calibration.models.summary import Drive, Summary
from calibration.science.decoders.model import Model, erased, is_erased
from calibration.science.protocols import steps
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.steps import Log
from devices.models import Feed, Stream
from devices.signal import Signal
from devices.streams import store
from studies.models import SiteRow, Subject
from studies.models.subjects import MAX_REASON_LENGTH

MAX_LABEL_LENGTH = 200
MAX_NOTE_LENGTH = 1000


class Session(SiteRow, Summary):
    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        PAUSED = "paused"
        CALIBRATED = "calibrated"
        NOT_CALIBRATED = "not_calibrated", "Not calibrated"
        OUT_OF_DATA = "out_of_data", "Out of data"
        STOPPED = "stopped"
        IMPORTED = "imported"

    class Kind(models.TextChoices):
        CALIBRATION = "calibration"
        OPEN = "open", "Open recording"
        IMPORTED = "imported"

    UNDER_WAY = (State.RUNNING, State.PAUSED)
    WITH_RESULT = (State.CALIBRATED, State.NOT_CALIBRATED)

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="sessions")
    feed = models.OneToOneField(Feed, models.CASCADE, related_name="session")
    kind = models.CharField(max_length=12, choices=Kind, default=Kind.CALIBRATION)
    token_hash = models.CharField(max_length=64, unique=True)
    # Of the key with which other programs hear the decisions.
    listen_hash = models.CharField(max_length=64, blank=True, db_index=True)
    state = models.CharField(max_length=16, choices=State, default=State.WAITING, db_index=True)

    # Of an imported session: what the recording calls it, and the hash of its file's content.
    # It has no `started_at`, since it never ran here and files' dates are not kept.
    label = models.CharField(max_length=MAX_LABEL_LENGTH, blank=True)
    file_digest = models.CharField(max_length=64, blank=True, db_index=True)
    # The files that one upload or command stored share this, so that it can be undone whole.
    import_key = models.CharField(max_length=64, blank=True)

    visit = models.ForeignKey(Visit, models.RESTRICT, null=True, related_name="+")
    # The number of the amendment whose settings it copied. None before the protocol was locked.
    amendment = models.PositiveIntegerField(null=True)

    # Copies, so that changing the study never alters a session.
    settings = models.JSONField()
    presentation = models.JSONField()
    # The simulator or the replay that the page offers in place of a headset, if any.
    stand_in = models.JSONField(null=True)

    # The one page that is in charge. It changes with each reload and each new tab.
    page = models.CharField(max_length=64, blank=True)
    # Counts the attempts at trials. A page's late or repeated message names an old one.
    cue = models.PositiveIntegerField(default=0)
    # Rises with every change, so that a task can tell that its work has been overtaken.
    revision = models.PositiveIntegerField(default=0)

    recorded_s = models.FloatField(default=0)
    # The last fresh test. The best of several would have been chosen by its own score.
    pair = models.JSONField(null=True)
    accuracy = models.FloatField(null=True)
    accuracy_low = models.FloatField(null=True)
    accuracy_high = models.FloatField(null=True)
    test_trials = models.PositiveIntegerField(null=True)
    model = models.ForeignKey("TrainedModel", models.SET_NULL, null=True, related_name="+")
    # The model that a returning participant came with.
    earlier = models.ForeignKey("TrainedModel", models.SET_NULL, null=True, related_name="+")
    # What the pooled or the earlier model in its settings comes from.
    pool = models.ForeignKey(Pool, models.RESTRICT, null=True, related_name="+")

    # Why it is left out of analyses. Empty if it is not.
    excluded = models.CharField(max_length=MAX_REASON_LENGTH, blank=True)

    created_at = models.DateTimeField(auto_now_add=True, db_index=True)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return f"Session {self.pk} of {self.subject}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.protocol = "" if self.kind == self.Kind.IMPORTED else self.settings["protocol"]
        super().save(*args, **kwargs)

    @cached_property
    def plan(self) -> Plan:
        return Plan.from_json(self.settings)

    @property
    def is_personal(self) -> bool:
        """Whether it is a visit to someone's own switch, and so part of no research."""
        return "personal" in self.presentation

    def log(self) -> Log:
        taken = self.steps.values_list("request_json", "answer_json")
        return [(steps.from_json(asked), steps.from_json(said)) for asked, said in taken if said]

    def pending(self) -> "Step | None":
        """The trial that the protocol is waiting for."""
        last = self.steps.last()
        waiting = last and last.answer_json is None and isinstance(last.request, steps.Record)
        return last if waiting else None


class Step(SiteRow):
    """One request of the protocol, with its reason and its answer. These are its whole state."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="steps")
    number = models.PositiveIntegerField()
    request_json = models.JSONField()
    answer_json = models.JSONField(null=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["session", "number"], name="step_once")]

    def __str__(self) -> str:
        return f"Step {self.number}"

    @property
    def request(self) -> steps.Step:
        request: steps.Step = steps.from_json(self.request_json)
        return request

    @property
    def answer(self) -> steps.Answer | None:
        return steps.from_json(self.answer_json) if self.answer_json else None


class Trial(SiteRow):
    """Samples [start, stop) of a stream, with a label. Attempts that were set aside stay too."""

    class State(models.TextChoices):
        RECORDING = "recording"
        KEPT = "kept"
        POOR_CONTACT = "poor_contact", "Poor contact"
        GAP = "gap", "Gap in the signal"
        INTERRUPTED = "interrupted"
        REDONE = "redone"

    session = models.ForeignKey(Session, models.CASCADE, related_name="trials")
    stream = models.ForeignKey(Stream, models.CASCADE, related_name="+")
    cue = models.PositiveIntegerField()
    step = models.PositiveIntegerField()
    task = models.CharField(max_length=200)
    role = models.CharField(max_length=12)
    # Imported pieces of one recording share it. Empty for a live trial, which stands alone.
    group = models.CharField(max_length=40, blank=True)
    start = models.PositiveBigIntegerField()
    stop = models.PositiveBigIntegerField()
    state = models.CharField(max_length=16, choices=State, default=State.RECORDING)
    # A bridge keeps sending when the page is gone, so samples alone do not make a trial.
    shown = models.BooleanField(default=False)
    # artefacts.Marks, once its samples are stored.
    marks = models.JSONField(null=True)

    class Meta:
        ordering = ["cue"]
        constraints = [models.UniqueConstraint(fields=["session", "cue"], name="trial_once")]

    def __str__(self) -> str:
        return f"{self.task} from sample {self.start}"

    def signal(self) -> Signal:
        return store.read(self.stream, self.start, self.stop)


class Tag(SiteRow):
    """What the participant said they were doing, at one sample of an open recording."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="tags")
    sample = models.PositiveBigIntegerField()
    text = models.CharField(max_length=200)

    class Meta:
        ordering = ["sample", "pk"]

    def __str__(self) -> str:
        return self.text


class Note(SiteRow):
    """What a researcher remarked about a session."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="notes")
    author = models.CharField(max_length=150)
    text = models.CharField(max_length=MAX_NOTE_LENGTH)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Note {self.pk}"


class TrainedModel(SiteRow):
    """A decoder as settings and arrays, with its score on trials recorded after it was fixed."""

    class Kind(models.TextChoices):
        CHOICE = "choice"
        PRESS = "press"

    class Origin(models.TextChoices):
        FITTED = "fitted"
        RECALLED = "recalled", "Carried over from an earlier session"
        POOLED = "pooled", "Pooled from other participants"
        RELEARNED = "relearned", "Learnt from cued trials"
        RECENTRED = "recentred", "Re-centred"
        DEFAULT = "default", "The default threshold"

    session = models.ForeignKey(Session, models.CASCADE, related_name="trained_models")
    # A press has no pair and no accuracy. Its test is its PressRound.
    kind = models.CharField(max_length=8, choices=Kind, default=Kind.CHOICE)
    drive = models.CharField(max_length=8, choices=Drive, blank=True)
    # The protocol's step that made it. Versions made during use have none.
    step = models.PositiveIntegerField(null=True)
    origin = models.CharField(max_length=12, choices=Origin, default=Origin.FITTED)
    parent = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")
    # Whose data is in it besides the participant's. Every later version inherits this.
    pool = models.ForeignKey(Pool, models.RESTRICT, null=True, related_name="+")
    data = models.JSONField()
    calibrated = models.BooleanField(default=False)
    accuracy = models.FloatField(null=True)
    test_trials = models.PositiveIntegerField(null=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["session", "step"], name="model_once")]

    def __str__(self) -> str:
        return " / ".join(self.tasks) + (" (erased)" if self.erased else "")

    @property
    def tasks(self) -> list[str]:
        """A choice's pair, or a press's one gesture."""
        return [self.data["task"]] if self.kind == self.Kind.PRESS else list(self.data["pair"])

    @property
    def erased(self) -> bool:
        return is_erased(self.data)

    def erase(self) -> None:
        """Only the names of its tasks stay."""
        is_press = self.kind == self.Kind.PRESS
        self.data = {"task": self.data["task"], "erased": True} if is_press else erased(self.data)
        self.save(update_fields=["data"])

    @cached_property
    def decoder(self) -> Model:
        return Model.from_json(self.data)
