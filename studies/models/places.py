"""Studies, their sites, and the rows that belong to them."""

from functools import cache
from typing import Any, ClassVar, Self
from zoneinfo import available_timezones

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
