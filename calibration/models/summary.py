from django.db import models


class Drive(models.TextChoices):
    """What works a switch. Only the first makes it a brain switch."""

    MENTAL = "mental"
    EYES = "eyes"
    MUSCLE = "muscle"


class Summary(models.Model):
    """Columns of a session, so that the dashboard reads no trial, chunk or settings."""

    protocol = models.CharField(max_length=20, blank=True)
    source = models.CharField(max_length=12, blank=True)
    device = models.CharField(max_length=120, blank=True)
    tasks_tried = models.JSONField(default=list)
    trials_kept = models.PositiveIntegerField(default=0)
    trials_poor = models.PositiveIntegerField(default=0)
    trials_gap = models.PositiveIntegerField(default=0)
    # From the first trial on, since contact is always poor while a headset is being put on.
    signal_s = models.FloatField(default=0)
    poor_s = models.FloatField(default=0)
    gap_count = models.PositiveIntegerField(default=0)
    # Of the time in trials.
    hum_share = models.FloatField(default=0)
    # Of its pair of tasks, once it has one.
    drive = models.CharField(max_length=8, choices=Drive, blank=True)
    # The press is a result of its own, and no part of the session's state. Empty if none was tried.
    press = models.CharField(
        max_length=8, choices=[(n, n.title()) for n in ("passed", "untested", "failed")], blank=True
    )

    class Meta:
        abstract = True
