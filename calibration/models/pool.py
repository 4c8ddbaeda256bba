from django.db import models

from studies.models import StudyRow, Subject


class Pool(StudyRow):
    """A model of several participants, and who they are. No page, export or API shows this row.

    A session that tries it gets a copy: a TrainedModel of its own site, which points here.
    """

    # The hash of the layout and the pipeline that it fits.
    fits = models.CharField(max_length=64, db_index=True)
    # The hash of all that it was built from, so that a refresh with nothing new does nothing.
    basis = models.CharField(max_length=64)
    contributors = models.ManyToManyField(Subject, related_name="+")
    session_ids = models.JSONField(default=list)
    # Empty once it is replaced or retired. The row stays for as long as it has copies.
    data = models.JSONField(null=True)
    retired_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Pool {self.pk}"
