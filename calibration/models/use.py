"""Practice with a calibrated switch. Free use leaves no rows, so spelt text is never among them."""

from django.db import models

from calibration.models.record import Session, TrainedModel
from calibration.science.switch import choice as switch
from devices.models import Stream
from studies.models import SiteRow


class PracticeRound(SiteRow):
    """Cued trials and then a rest, all with one model at one level."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="rounds")
    stream = models.ForeignKey(Stream, models.CASCADE, related_name="+")
    model = models.ForeignKey(TrainedModel, models.CASCADE, related_name="+")
    level = models.CharField(max_length=12)
    rest_s = models.FloatField(default=0)
    rest_selections = models.PositiveIntegerField(default=0)
    relearning_owed = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Practice round {self.pk}"

    @property
    def rates(self) -> switch.Rates:
        return switch.Rates.of([(t.cue, t.choice, t.seconds) for t in self.trials.all()])

    @property
    def false_a_minute(self) -> float | None:
        return 60 * self.rest_selections / self.rest_s if self.rest_s else None


class CuedTrial(SiteRow):
    """Samples [start, stop), up to the verdict. `cue`, `choice` and `lean` index the pair."""

    round = models.ForeignKey(PracticeRound, models.CASCADE, related_name="trials")
    start = models.PositiveBigIntegerField()
    stop = models.PositiveBigIntegerField()
    # With the pause before it.
    seconds = models.FloatField()
    cue = models.PositiveSmallIntegerField()
    choice = models.PositiveSmallIntegerField(null=True)
    reason = models.CharField(max_length=12)
    # What a forced choice would have been. Empty with poor contact.
    lean = models.PositiveSmallIntegerField(null=True)

    class Meta:
        ordering = ["start"]

    def __str__(self) -> str:
        return f"Cued trial from sample {self.start}"
