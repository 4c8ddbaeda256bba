from typing import Any, ClassVar, Self

from django.core.validators import RegexValidator
from django.db import models, transaction

from studies import managers
from studies.models.places import SiteRow


class Subject(SiteRow):
    """`site` is where they were first enrolled. Any site with an enrolment sees them."""

    code = models.CharField(
        max_length=40,
        validators=[RegexValidator(r"^\w[\w.-]*\Z", "Use letters, digits, dots and dashes.")],
        help_text="A pseudonym, such as P001. Do not use the person's name.",
    )
    created_at = models.DateTimeField(auto_now_add=True)
    withdrawn_at = models.DateTimeField(null=True, editable=False)

    objects: ClassVar[managers.ByEnrolment[Self]] = managers.ByEnrolment()

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint(fields=["study", "code"], name="subject_code")]

    def __str__(self) -> str:
        return self.code

    @transaction.atomic
    def save(self, *args: Any, **kwargs: Any) -> None:
        is_new = self._state.adding
        super().save(*args, **kwargs)
        if is_new:
            Enrolment.objects.create(subject=self, **self.place)


class Enrolment(SiteRow):
    """A subject at one site, with the personal link that starts their sessions there."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="enrolments")
    token_hash = models.CharField(max_length=64, blank=True, db_index=True, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "site"], name="enrolled_once")]

    def __str__(self) -> str:
        return f"{self.subject} at {self.site.name}"
