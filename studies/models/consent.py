from datetime import date

from django.db import models

from studies.models.places import StudyRow
from studies.models.subjects import Subject


class ConsentText(StudyRow):
    """One version. It is never edited, since people have agreed to these very words."""

    version = models.PositiveIntegerField(editable=False)
    text = models.TextField(max_length=50_000)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["study", "-version"]
        constraints = [models.UniqueConstraint(fields=["study", "version"], name="consent_version")]

    def __str__(self) -> str:
        return f"Consent text {self.version}"


class ConsentAnswer(StudyRow):
    """What someone said to one version, on the screen or on paper."""

    text = models.ForeignKey(ConsentText, models.RESTRICT)
    # Of the page on which it was given, since the default text is shown in translation.
    language = models.CharField(max_length=12, blank=True)
    # For one on paper, this is when it was entered.
    given_at = models.DateTimeField(auto_now_add=True)
    # These two are empty unless it was on paper.
    signed_on = models.DateField(null=True)
    taken_by = models.CharField(max_length=150, blank=True)

    class Meta:
        abstract = True

    @property
    def day(self) -> date:
        return self.signed_on or self.given_at.date()

    @property
    def method(self) -> str:
        return "paper" if self.signed_on else "screen"


class Consent(ConsentAnswer):
    decision = "agreed"

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="consents")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "text"], name="consent_once")]

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


class ConsentRefusal(ConsentAnswer):
    """It stands until they agree to this version or a later one."""

    decision = "declined"

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="refusals")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "text"], name="refusal_once")]

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"
