"""A study's design beyond its settings: its visits, questionnaires and amendments."""

from django.core.validators import MaxValueValidator
from django.db import models

from studies.models import StudyRow

MAX_DAYS = 3650


class Visit(StudyRow):
    name = models.CharField(max_length=60)
    # After the day of the person's first visit, which is day 0.
    day = models.PositiveSmallIntegerField(validators=[MaxValueValidator(MAX_DAYS)])
    window_days = models.PositiveSmallIntegerField(
        "give or take (days)", default=0, validators=[MaxValueValidator(MAX_DAYS)]
    )

    class Meta:
        ordering = ["day", "pk"]

    def __str__(self) -> str:
        return self.name


class Questionnaire(StudyRow):
    """One version. It is never edited, so that answers keep the wording that was asked."""

    class Moment(models.TextChoices):
        ENROLMENT = "enrolment", "At enrolment: once, after consent"
        BEFORE = "before", "Before each session"
        AFTER = "after", "After each session"
        NEVER = "never", "Not asked any more"

    # All its versions share this.
    name = models.SlugField(max_length=40, db_index=False)
    version = models.PositiveIntegerField()
    title = models.CharField(max_length=120)
    moment = models.CharField(max_length=12, choices=Moment)
    # Each is an `enrolment.questionnaires.Question`, as a dictionary.
    questions = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["study", "name", "version"], name="questions_version")
        ]

    def __str__(self) -> str:
        return f"{self.title}, version {self.version}"


class Amendment(StudyRow):
    """A change to a locked protocol. Number 0 is the lock itself."""

    number = models.PositiveIntegerField()
    reason = models.CharField(max_length=1000, blank=True)
    # Each is a setting's label, its old value and its new one, as text.
    changes = models.JSONField(default=list)
    author = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["study", "number"], name="amendment_number")]

    def __str__(self) -> str:
        return self.label(self.number)

    @staticmethod
    def label(number: int | None) -> str:
        """Of a session's `amendment`."""
        if number is None:
            return "before the lock"
        return f"amendment {number}" if number else "as locked"
