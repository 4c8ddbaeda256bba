from typing import Any, ClassVar, Self

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models, transaction

from studies import managers
from studies.models.places import Site, SiteRow, StudyRow

MAX_CAP = 10_000
MAX_REASON_LENGTH = 300


class Subject(SiteRow):
    """`site` is where they were first enrolled. Any site with an enrolment sees them."""

    code = models.CharField(
        max_length=40,
        validators=[RegexValidator(r"^\w[\w.-]*\Z", "Use letters, digits, dots and dashes.")],
        help_text="A pseudonym, such as P001. Do not use the person's name.",
    )
    # What is kept for analyses, such as an age. Names and values are in lower case.
    attributes = models.JSONField(default=dict, editable=False)
    created_at = models.DateTimeField("enrolled", auto_now_add=True)
    withdrawn_at = models.DateTimeField(null=True, editable=False)
    # They take part no longer, and have left their data in the study.
    stopped_at = models.DateTimeField(null=True, editable=False)
    # Only then can they take it back themselves.
    stopped_themselves = models.BooleanField(default=False, editable=False)
    stop_reason = models.CharField(max_length=MAX_REASON_LENGTH, blank=True, editable=False)

    TAKING_PART = {"stopped_at": None, "stopped_themselves": False, "stop_reason": ""}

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
    # Whether an import made it, so that it may go when that import's recordings do.
    by_import = models.BooleanField(default=False, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "site"], name="enrolled_once")]

    def __str__(self) -> str:
        return f"{self.subject} at {self.site.name}"


class Correction(StudyRow):
    """One mended value. It is no audit entry, since a withdrawal must erase what it says."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="corrections")
    # Set if it concerns a session, which only that site sees.
    at_site = models.ForeignKey(Site, models.CASCADE, null=True, related_name="+")
    what = models.CharField(max_length=200)
    old = models.TextField(blank=True)
    new = models.TextField(blank=True)
    reason = models.CharField(max_length=MAX_REASON_LENGTH)
    author = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Correction {self.pk}"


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
