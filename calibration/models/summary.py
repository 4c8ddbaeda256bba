from django.db import models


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

    class Meta:
        abstract = True
