import json
import shutil
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import models

from studies.access import Right
from studies.models import Site, StudyRow, Subject


class Job(StudyRow):
    """Long work on one researcher's behalf. They see it while they keep the right."""

    class Kind(models.TextChoices):
        IMPORT = "import"
        EXPORT = "export"
        ANALYSIS = "analysis"
        REPORT = "report"

    class State(models.TextChoices):
        RUNNING = "running"
        ASKING = "asking", "Waiting for you"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"
        ERASED = "erased"

    RIGHTS = {
        Kind.IMPORT: Right.RUN,
        Kind.EXPORT: Right.EXPORT,
        Kind.ANALYSIS: Right.READ,
        Kind.REPORT: Right.READ,
    }
    SHAREABLE = (Kind.ANALYSIS, Kind.REPORT)

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=12, choices=Kind)
    title = models.CharField(max_length=200)
    sites = models.ManyToManyField(Site, related_name="+")
    # Whose data its files hold, so that a withdrawal can erase them.
    subjects = models.ManyToManyField(Subject, related_name="+")
    options = models.JSONField(default=dict)
    # With every member who has the right at all of its sites.
    shared = models.BooleanField(default=False)
    state = models.CharField(max_length=12, choices=State, default=State.RUNNING, db_index=True)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField(default=0)
    message = models.TextField(blank=True)
    # The file in its folder to download, once it is done.
    file = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField("started", auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.title

    @property
    def right(self) -> Right:
        return self.RIGHTS[self.Kind(self.kind)]

    @property
    def folder(self) -> Path:
        return Path(settings.DATA_DIR, "jobs", str(self.pk))

    @property
    def uploads(self) -> Path:
        return self.folder / "uploads"

    @property
    def has_report(self) -> bool:
        return self.kind in self.SHAREABLE and self.state == self.State.DONE

    @property
    def page_name(self) -> str:
        """Of an analysis or a report, among its files."""
        return f"{self.options.get('analysis', self.kind)}.html"

    @property
    def details_path(self) -> Path:
        return self.folder / "details.json"

    @property
    def details(self) -> dict[str, Any]:
        """What its page shows that must not outlive its files, such as a preview."""
        try:
            return dict(json.loads(self.details_path.read_text(encoding="utf-8")))
        except FileNotFoundError:
            return {}

    def remove_files(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
