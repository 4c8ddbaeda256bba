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


class Consent(StudyRow):
    subject = models.ForeignKey(Subject, models.CASCADE, related_name="consents")
    text = models.ForeignKey(ConsentText, models.RESTRICT)
    # Of the page on which it was given, since the default text is shown in translation.
    language = models.CharField(max_length=12, blank=True)
    given_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "text"], name="consent_once")]

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"
