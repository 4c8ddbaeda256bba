"""How a study is conducted: consent, visits, questionnaires, corrections and amendments."""

from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpRequest
from ninja import Query, Router

from calibration.api import shapes
from calibration.api.guard import needs, viewed
from calibration.api.paging import ByStudy, BySubject, Id, Page, paged
from calibration.api.shapes import answers
from calibration.enrolment import corrections
from calibration.enrolment.flow import flow_of
from calibration.models import Amendment, Questionnaire, Response, Visit
from calibration.sessions import visits
from studies.access import Right
from studies.models import Consent, ConsentRefusal, Study, Subject

router = Router(tags=["Consent, visits, questionnaires and amendments"])


class ByPerson(ByStudy):
    subject: Id | None = None


@router.get("/consents", response=answers(Page[shapes.Consent]))
@needs(Right.READ)
def list_consents(request: HttpRequest, query: Query[ByPerson]) -> Any:
    return paged(request, _with_version(Consent.objects.all()), query, shapes.Consent.of)


@router.get("/refusals", response=answers(Page[shapes.Consent]))
@needs(Right.READ)
def list_refusals(request: HttpRequest, query: Query[ByPerson]) -> Any:
    """A refusal stands until they agree to that version or a later one."""
    return paged(request, _with_version(ConsentRefusal.objects.all()), query, shapes.Consent.of)


@router.get("/corrections", response=answers(Page[shapes.Correction]))
@needs(Right.READ)
def list_corrections(request: HttpRequest, query: Query[ByPerson]) -> Any:
    return paged(request, corrections.visible(), query, shapes.Correction.of)


@router.get("/visits", response=answers(Page[shapes.Visit]))
@needs(Right.READ)
def list_visits(request: HttpRequest, query: Query[ByStudy]) -> Any:
    return paged(request, Visit.objects.all(), query, shapes.Visit.of)


@router.get("/subjects/{int:id}/visits", response=answers(list[shapes.Appointment]))
@needs(Right.READ)
def read_schedule(request: HttpRequest, id: int) -> Any:
    """Empty in a study with no visits, and for someone who has withdrawn."""
    subject = viewed(request, Subject.objects.all(), id)
    schedule = None if subject.withdrawn_at else visits.schedule_of(subject)
    return [
        vars(one) | {"visit": one.visit.pk} for one in (schedule.appointments if schedule else ())
    ]


@router.get("/questionnaires", response=answers(Page[shapes.Questionnaire]))
@needs(Right.READ)
def list_questionnaires(request: HttpRequest, query: Query[ByStudy]) -> Any:
    """Every version of each."""
    return paged(request, Questionnaire.objects.all(), query, shapes.Questionnaire.of)


@router.get("/responses", response=answers(Page[shapes.Response]))
@needs(Right.READ)
def list_responses(request: HttpRequest, query: Query[BySubject]) -> Any:
    rows = Response.objects.annotate(source=F("session__feed__stream__source"))
    return paged(request, rows, query, shapes.Response.of)


@router.get("/amendments", response=answers(Page[shapes.Amendment]))
@needs(Right.READ)
def list_amendments(request: HttpRequest, query: Query[ByStudy]) -> Any:
    return paged(request, Amendment.objects.all(), query, shapes.Amendment.of)


@router.get("/studies/{int:id}/flow", response=answers(shapes.Flow))
@needs(Right.READ)
def read_flow(request: HttpRequest, id: int) -> Any:
    """The counts of the report's diagram and of flow.csv, for your sites."""
    flow = flow_of(viewed(request, Study.objects.all(), id))
    return {"simulated": flow.is_simulated, "counts": [one._asdict() for one in flow.counts()]}


def _with_version(rows: QuerySet[Any]) -> Any:
    """These rows are a whole study's, so they are narrowed to the people in scope."""
    return rows.filter(subject__in=Subject.objects.all()).annotate(version=F("text__version"))
