"""Studies, their sites and their subjects."""

from typing import Any

from django.db import transaction
from django.db.models import Max, Prefetch, QuerySet
from django.http import HttpRequest
from ninja import Query, Router, Status
from pydantic import Field

from calibration.api import shapes
from calibration.api.guard import needs, one, through, viewed
from calibration.api.paging import BySite, ByStudy, Id, Page, Paging, paged
from calibration.api.shapes import answers
from calibration.enrolment import attributes, corrections, flow, subjects
from studies import audit
from studies.access import Right
from studies.models import Enrolment, Site, Study, Subject
from studies.models.subjects import MAX_REASON_LENGTH

router = Router(tags=["Studies and subjects"])


class NewSubject(shapes.Body):
    site: Id
    code: str = Field("", max_length=40, description="A pseudonym. Empty gets a random one.")
    attributes: dict[str, str] = Field({}, description="Such as an age. Kept in lower case.")


class SubjectCorrection(shapes.Body):
    reason: str = Field(min_length=1, max_length=MAX_REASON_LENGTH)
    code: str = Field("", max_length=40, description="Their new code. Empty keeps the old one.")
    attributes: dict[str, str | None] = Field(
        {}, description="Those not named stay as they are. Null removes one."
    )


@router.get("/studies", response=answers(Page[shapes.Study]))
@needs(Right.READ)
def list_studies(request: HttpRequest, query: Query[Paging]) -> Any:
    return paged(request, _studies(), query, _study)


@router.get("/studies/{int:id}", response=answers(shapes.Study))
@needs(Right.READ)
def read_study(request: HttpRequest, id: int) -> Any:
    return _study(viewed(request, _studies(), id))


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
        site = one(Site.objects.all(), body.site)
        subject = subjects.enrol(site, body.code, attributes.updated({}, body.attributes)).subject
        audit.record(request, audit.Action.ADDED, subject, through(request))
    return Status(201, _subject(one(_subjects(), subject.pk)))


@router.patch("/subjects/{int:id}", response=answers(shapes.Subject))
@needs(Right.RUN)
def correct_subject(request: HttpRequest, id: int, body: SubjectCorrection) -> Any:
    """The old values and the reason are kept under /corrections."""
    study, edit = (
        one(Subject.objects.all(), id).study_id,
        corrections.Edit(id, body.code, body.attributes),
    )
    corrections.correct(study, [edit], corrections.Grounds(request, body.reason), through(request))
    return _subject(one(_subjects(), id))


def _studies() -> QuerySet[Study]:
    rows: QuerySet[Study] = Study.objects.annotate(latest=Max("amendment__number"))
    return rows


def _study(study: Study) -> Any:
    return shapes.Study.of(study, amendment=vars(study)["latest"])


def _subjects() -> QuerySet[Subject]:
    rows = flow.with_standing(Subject.objects.all())
    return rows.prefetch_related(Prefetch("enrolments", Enrolment.objects.all()))


def _subject(subject: Subject) -> Any:
    sites = sorted(enrolment.site_id for enrolment in subject.enrolments.all())
    return shapes.Subject.of(subject, sites=sites, status=flow.status_of(subject))
