"""What a participant said about a session afterwards."""

from django.db import models

from calibration.models.record import Session
from studies.models import SiteRow


class Answer(SiteRow):
    """A rating from 1 to 5: very hard to very easy, or not at all tired to very tired."""

    class Question(models.TextChoices):
        EASE = "ease"
        FATIGUE = "fatigue"

    RATINGS = range(1, 6)

    session = models.ForeignKey(Session, models.CASCADE, related_name="answers")
    question = models.CharField(max_length=12, choices=Question)
    task = models.CharField(max_length=200, blank=True)
    rating = models.PositiveSmallIntegerField()

    class Meta:
        ordering = ["question", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["session", "question", "task"], name="answer_once")
        ]

    def __str__(self) -> str:
        return f"Answer {self.pk}"
