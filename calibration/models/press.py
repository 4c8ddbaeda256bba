from django.db import models

from calibration.models.record import Session, TrainedModel
from devices.models import Stream
from studies.models import SiteRow


class PressRound(SiteRow):
    """One calibration of a press, with its fresh test. Presses in free use leave no rows."""

    class Outcome(models.TextChoices):
        PASSED = "passed"
        UNTESTED = "untested", "Used with its default threshold, untested"
        FAILED = "failed"
        CONFUSED = "confused", "Confused with the other gesture"
        POOR_SIGNAL = "poor_signal", "Too little good signal"

    session = models.ForeignKey(Session, models.CASCADE, related_name="press_rounds")
    stream = models.ForeignKey(Stream, models.CASCADE, related_name="+")
    model = models.ForeignKey(TrainedModel, models.CASCADE, null=True, related_name="+")
    # Which of a person's two switches it is for: 0 or 1.
    switch = models.PositiveSmallIntegerField()
    task = models.CharField(max_length=200)
    # Each as its activity, its role, and its samples [start, stop).
    cues = models.JSONField(default=list)
    outcome = models.CharField(max_length=12, choices=Outcome)
    # Whether its model is the one that this switch runs with, and how readily that presses.
    in_use = models.BooleanField(default=False)
    sensitivity = models.CharField(max_length=8, default="normal")

    # The fresh test, at the normal sensitivity.
    cued = models.PositiveSmallIntegerField(default=0)
    hits = models.PositiveSmallIntegerField(default=0)
    median_delay_s = models.FloatField(null=True)
    false_presses = models.PositiveSmallIntegerField(default=0)
    idle_s = models.FloatField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Press round {self.pk}"
