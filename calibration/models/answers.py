"""What a participant answered: the built-in ratings, and a study's own questionnaires."""

from django.db import models

from calibration.models.design import Questionnaire
from calibration.models.record import Session
from studies.models import SiteRow, Subject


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


class Response(SiteRow):
    """One questionnaire, filled in. That of enrolment belongs to no session."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="responses")
    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="responses")
    questionnaire = models.ForeignKey(Questionnaire, models.RESTRICT, related_name="+")
    # By the question's name. One that was left out is absent.
    answers = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Response {self.pk}"

    @property
    def worded(self) -> list[tuple[str, str, object]]:
        """Each question's name, its wording as it was asked, and the answer or None."""
        asked = self.questionnaire.questions
        return [(one["name"], one["wording"], self.answers.get(one["name"])) for one in asked]
