"""Exports are the same jobs as the admin's: each is seen only by whoever started it."""

from typing import Any, Literal

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from ninja import Query, Router, Status
from pydantic import Field

from calibration import tasks
from calibration.admin.jobs import pages
from calibration.api import shapes
from calibration.api.guard import needs, one
from calibration.api.paging import ByStudy, Id, Page, absolute, paged
from calibration.api.shapes import answers
from calibration.jobs.exports.job import start
from calibration.models import Job
from studies.access import Right
from studies.accounts.forms import user_of
from studies.errors import InputError
from studies.models import Site, Study
from studies.rules import reach_of

MAX_SITES = 500
_FILE = {"description": "The file.", "content": {"application/octet-stream": {}}}

router = Router(tags=["Exports"])


class NewExport(shapes.Body):
    study: Id
    format: Literal["bids", "csv"]
    sites: list[Id] | None = Field(
        None, min_length=1, max_length=MAX_SITES, description="By default, all of yours."
    )


@router.post("/exports", response=answers(shapes.Export, 202))
@needs(Right.EXPORT)
def start_export(request: HttpRequest, body: NewExport) -> Any:
    """It runs in the background. Read it again until its state is no longer `running`."""
    study = one(Study.objects.all(), body.study)
    mine = Site.objects.filter(study=study)
    sites = [one(mine, pk) for pk in sorted(set(body.sites))] if body.sites else list(mine)
    if not sites:
        raise InputError(f"You have no site in {study}.")
    job = start(request, sites, body.format)
    tasks.queue_job(job)
    return Status(202, _export(request, job))


@router.get("/exports", response=answers(Page[shapes.Export]))
@needs(Right.EXPORT)
def list_exports(request: HttpRequest, query: Query[ByStudy]) -> Any:
    return paged(request, _own(request), query, lambda job: _export(request, job))


@router.get("/exports/{int:id}", response=answers(shapes.Export))
@needs(Right.EXPORT)
def read_export(request: HttpRequest, id: int) -> Any:
    return _export(request, one(_own(request), id))


@router.get(
    "/exports/{int:id}/file", response=answers(None), openapi_extra={"responses": {200: _FILE}}
)
@needs(Right.EXPORT)
def download_export(request: HttpRequest, id: int) -> Any:
    job = one(_own(request), id)
    if job.state != Job.State.DONE:
        raise InputError(f"This export has no file: its state is {job.state}.")
    return pages.download(request, job)


def _own(request: HttpRequest) -> QuerySet[Job]:
    """What `jobs.own_job` allows, as one query."""
    mine = Job.objects.filter(user=user_of(request), kind=Job.Kind.EXPORT)
    if (reach := reach_of(request)).is_superuser:
        return mine
    beyond = Job.sites.through.objects.exclude(site__in=reach.sites(Right.EXPORT))
    return mine.exclude(pk__in=beyond.values("job"))


def _export(request: HttpRequest, job: Job) -> Any:
    address = absolute(request, reverse("api-v1:download_export", args=[job.pk]))
    return shapes.Export.of(job, download=address if job.state == Job.State.DONE else None)
