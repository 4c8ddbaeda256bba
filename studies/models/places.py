"""Studies, their sites, and the rows that belong to them."""

from functools import cache
from typing import Any, ClassVar, Self
from zoneinfo import available_timezones

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from studies import managers
from studies.errors import InputError


@cache
def time_zones() -> list[tuple[str, str]]:
    places = sorted(name for name in available_timezones() if "/" in name and name[:4] != "Etc/")
    return [(name, name.replace("_", " ")) for name in ("UTC", *places)]


class Study(models.Model):
    class State(models.TextChoices):
        OPEN = "open"
        PAUSED = "paused"
        CLOSED = "closed"

    name = models.CharField(max_length=120)
    slug = models.SlugField("short name", unique=True, help_text="Names the study in commands.")
    state = models.CharField(max_length=8, choices=State, default=State.OPEN, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    authors = models.TextField(
        max_length=10_000, blank=True, default="", help_text="One name on each line, in order."
    )
    licence = models.CharField(
        max_length=200,
        blank=True,
        default="",
        help_text="The terms on which others may use the data, such as CC0 or CC-BY-4.0. "
        "Check that your consent text allows them.",
    )
    ethics_approval = models.TextField(
        max_length=10_000,
        blank=True,
        default="",
        help_text="The board and its number for the study. Put each approval on its own line.",
    )
    publications = models.TextField(
        "references and links",
        max_length=10_000,
        blank=True,
        default="",
        help_text="Papers or pages about the study: one citation, DOI or address on each line.",
    )
    eeg_reference = models.CharField(
        "EEG reference",
        max_length=200,
        blank=True,
        default="",
        help_text="Where the reference electrode sits, such as “left earlobe”. "
        "Leave it empty if the study's recordings differ in this.",
    )

    # What an export says of the study, beyond its name.
    DETAILS = ("authors", "licence", "ethics_approval", "publications", "eeg_reference")

    objects: ClassVar[managers.Studies[Self]] = managers.Studies()

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.name

    def require_open(self) -> None:
        if self.state != self.State.OPEN:
            raise InputError(f"The study is {self.state}. It takes no new participant or session.")


class StudyRow(models.Model):
    """A row that all of a study's sites share. Querying it outside a scope fails."""

    study = models.ForeignKey(Study, models.CASCADE, db_index=False)

    objects: ClassVar[managers.ByStudy[Self]] = managers.ByStudy()

    class Meta:
        abstract = True


class Site(models.Model):
    study = models.ForeignKey(Study, models.CASCADE)
    name = models.CharField(max_length=120)
    slug = models.SlugField("short name", help_text="Names the site in exports and commands.")
    time_zone = models.CharField(
        max_length=64, choices=time_zones, default="UTC", help_text="For the site's local times."
    )
    mains_hz = models.PositiveSmallIntegerField(
        "mains frequency",
        choices=[(None, "Not stated"), (50, "50 Hz"), (60, "60 Hz")],
        null=True,
        blank=True,
        default=None,
        help_text="Stated in BIDS exports, and filters nothing. "
        "It is 50 Hz in Europe and 60 Hz in North America.",
    )
    target = models.PositiveIntegerField(
        "enrolment target",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(100_000)],
    )

    objects: ClassVar[managers.Sites[Self]] = managers.Sites()

    class Meta:
        ordering = ["study", "name"]
        constraints = [models.UniqueConstraint(fields=["study", "slug"], name="site_slug")]

    def __str__(self) -> str:
        return f"{self.name} ({self.study})"


class SiteRow(models.Model):
    """A row of one site. Querying it outside a scope fails."""

    # Every scoped query names these, and SQLite would take their index over a far better one.
    study = models.ForeignKey(Study, models.CASCADE, editable=False, db_index=False)
    site = models.ForeignKey(Site, models.CASCADE, db_index=False)

    objects: ClassVar[managers.BySite[Self]] = managers.BySite()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.study_id is None:
            self.study_id = self.site.study_id
        super().save(*args, **kwargs)

    @property
    def place(self) -> dict[str, int]:
        """For creating a row beside this one."""
        return {"study_id": self.study_id, "site_id": self.site_id}
