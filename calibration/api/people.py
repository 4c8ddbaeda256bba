"""Studies, their sites and their subjects."""

from typing import Any

from django.db import transaction
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest
from ninja import Query, Router, Status
from pydantic import Field

from calibration.api import shapes
from calibration.api.guard import needs, one, through, viewed
from calibration.api.paging import BySite, ByStudy, Id, Page, Paging, paged
from calibration.api.shapes import answers
from calibration.enrolment import subjects
from studies import audit
from studies.access import Right
from studies.models import Enrolment, Site, Study, Subject

router = Router(tags=["Studies and subjects"])


class NewSubject(shapes.Body):
    site: Id
    code: str = Field("", max_length=40, description="A pseudonym. Empty gets a random one.")


@router.get("/studies", response=answers(Page[shapes.Study]))
@needs(Right.READ)
def list_studies(request: HttpRequest, query: Query[Paging]) -> Any:
    return paged(request, Study.objects.all(), query, shapes.Study.of)


@router.get("/studies/{int:id}", response=answers(shapes.Study))
@needs(Right.READ)
def read_study(request: HttpRequest, id: int) -> Any:
    return shapes.Study.of(viewed(request, Study.objects.all(), id))


@router.get("/sites", response=answers(Page[shapes.Site]))
@needs(Right.READ)
def list_sites(request: HttpRequest, query: Query[ByStudy]) -> Any:
    return paged(request, Site.objects.all(), query, shapes.Site.of)


@router.get("/sites/{int:id}", response=answers(shapes.Site))
@needs(Right.READ)
def read_site(request: HttpRequest, id: int) -> Any:
    return shapes.Site.of(viewed(request, Site.objects.select_related("study"), id))


@router.get("/subjects", response=answers(Page[shapes.Subject]))
@needs(Right.READ)
def list_subjects(request: HttpRequest, query: Query[BySite]) -> Any:
    rows = _subjects()
    if query.site is not None:
        # Through the scope: a join would tell who also attends a site that is out of reach.
        rows = rows.filter(pk__in=Enrolment.objects.filter(site=query.site).values("subject"))
    return paged(request, rows, query.model_copy(update={"site": None}), _subject)


@router.get("/subjects/{int:id}", response=answers(shapes.Subject))
@needs(Right.READ)
def read_subject(request: HttpRequest, id: int) -> Any:
    return _subject(viewed(request, _subjects(), id))


@router.post("/subjects", response=answers(shapes.Subject, 201))
@needs(Right.RUN)
def enrol(request: HttpRequest, body: NewSubject) -> Any:
    with transaction.atomic():
        subject = subjects.enrol(one(Site.objects.all(), body.site), body.code).subject
        audit.record(request, audit.Action.ADDED, subject, through(request))
    return Status(201, _subject(subject))


def _subjects() -> QuerySet[Subject]:
    return Subject.objects.prefetch_related(Prefetch("enrolments", Enrolment.objects.all()))


def _subject(subject: Subject) -> Any:
    sites = sorted(enrolment.site_id for enrolment in subject.enrolments.all())
    return shapes.Subject.of(subject, sites=sites)
