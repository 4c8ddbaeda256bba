from typing import Any, ClassVar, Self

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models, transaction

from studies import managers
from studies.models.places import Site, SiteRow

MAX_CAP = 10_000


class Subject(SiteRow):
    """`site` is where they were first enrolled. Any site with an enrolment sees them."""

    code = models.CharField(
        max_length=40,
        validators=[RegexValidator(r"^\w[\w.-]*\Z", "Use letters, digits, dots and dashes.")],
        help_text="A pseudonym, such as P001. Do not use the person's name.",
    )
    # Columns of an enrolment spreadsheet that were chosen to be kept: lower-case name to text.
    attributes = models.JSONField(default=dict, editable=False)
    created_at = models.DateTimeField("enrolled", auto_now_add=True)
    withdrawn_at = models.DateTimeField(null=True, editable=False)

    objects: ClassVar[managers.ByEnrolment[Self]] = managers.ByEnrolment()

    class Meta:
        ordering = ["code"]
        verbose_name = "participant"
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


class JoinLink(SiteRow):
    """A site's link by which people enrol themselves. An empty hash means that it is revoked."""

    site = models.OneToOneField(Site, models.CASCADE, related_name="join_link")
    token_hash = models.CharField(max_length=64, blank=True, db_index=True, editable=False)
    cap = models.PositiveIntegerField(
        default=50,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_CAP)],
        help_text="The most people who may enrol themselves at this site, over all its links.",
    )
    per_hour = models.PositiveIntegerField(
        "each hour, from one network address",
        default=10,
        validators=[MinValueValidator(1), MaxValueValidator(1000)],
        help_text="Raise it for a class that shares one network.",
    )
    joined = models.PositiveIntegerField(default=0, editable=False)
    # Enrolments in the clock hour of the latest one, by a keyed hash of hour and address.
    hour = models.PositiveIntegerField(default=0, editable=False)
    counts = models.JSONField(default=dict, editable=False)

    class Meta:
        verbose_name = "self-enrolment link"

    def __str__(self) -> str:
        return self.site.name
