"""Sessions, with their trials, models and presses."""

from typing import Any, Literal

from django.db import transaction
from django.db.models import F, QuerySet
from django.http import HttpRequest
from ninja import Query, Router, Status
from pydantic import Field

from calibration.api import shapes
from calibration.api.guard import needs, one, through, viewed
from calibration.api.paging import BySession, BySubject, Id, Page, absolute, paged
from calibration.api.shapes import answers
from calibration.enrolment import links
from calibration.jobs.exports import model_file
from calibration.models import PressRound, Session, TrainedModel, Trial
from calibration.sessions.recordings import with_tested_model
from studies import audit
from studies.access import Right
from studies.errors import InputError
from studies.models import Site, Subject

router = Router(tags=["Sessions, trials and models"])


class NewSession(shapes.Body):
    subject: Id
    site: Id | None = Field(None, description="By default, the first of yours that they attend.")
    kind: Literal["calibration", "open"] = "calibration"


class ByKind(BySession):
    # Clients that know only pairs must not be handed a press.
    kind: Literal["choice", "press"] = "choice"


@router.get("/sessions", response=answers(Page[shapes.Session]))
@needs(Right.READ)
def list_sessions(request: HttpRequest, query: Query[BySubject]) -> Any:
    return paged(request, _sessions(), query, _session)


@router.get("/sessions/{int:id}", response=answers(shapes.Session))
@needs(Right.READ)
def read_session(request: HttpRequest, id: int) -> Any:
    return _session(viewed(request, _sessions(), id))


@router.post("/sessions", response=answers(shapes.SessionWithLink, 201))
@needs(Right.RUN)
def create_session(request: HttpRequest, body: NewSession) -> Any:
    """The link asks for consent first, if the participant has not given it."""
    subject = one(Subject.objects.all(), body.subject)
    site = None if body.site is None else one(Site.objects.all(), body.site)
    if site and not subject.enrolments.filter(site=site).exists():
        raise InputError(f"{subject} is not enrolled at {site.name}.")
    with transaction.atomic():
        session, path = links.create_session(subject, site=site, kind=body.kind)
        audit.record(request, audit.Action.ADDED, session, f"issued a link {through(request)}")
    return Status(201, shapes.SessionWithLink.of(session, link=absolute(request, path)))


@router.get("/trials", response=answers(Page[shapes.Trial]))
@needs(Right.READ)
def list_trials(request: HttpRequest, query: Query[BySession]) -> Any:
    return paged(request, _trials(), query, _trial)


@router.get("/trials/{int:id}", response=answers(shapes.Trial))
@needs(Right.READ)
def read_trial(request: HttpRequest, id: int) -> Any:
    return _trial(viewed(request, _trials(), id))


@router.get("/models", response=answers(Page[shapes.TrainedModel]))
@needs(Right.READ)
def list_models(request: HttpRequest, query: Query[ByKind]) -> Any:
    return paged(request, _models().defer("data"), query, _model)


@router.get("/models/{int:id}", response=answers(shapes.TrainedModel))
@needs(Right.READ)
def read_model(request: HttpRequest, id: int) -> Any:
    return _model(viewed(request, _models(), id))


@router.get("/models/{int:id}/file", response=answers(dict[str, Any]))
@needs(Right.EXPORT)
def read_model_file(request: HttpRequest, id: int) -> Any:
    """The settings and weights, as in the model file that the admin offers."""
    model = one(TrainedModel.objects.all(), id)
    content = model_file.of(model)
    audit.record(request, audit.Action.EXPORTED, model, through(request))
    return content


@router.get("/presses", response=answers(Page[shapes.Press]))
@needs(Right.READ)
def list_presses(request: HttpRequest, query: Query[BySession]) -> Any:
    """Each calibration of a press, with its fresh test."""
    return paged(request, _presses(), query, _press)


@router.get("/presses/{int:id}", response=answers(shapes.Press))
@needs(Right.READ)
def read_press(request: HttpRequest, id: int) -> Any:
    return _press(viewed(request, _presses(), id))


def _sessions() -> QuerySet[Session]:
    rows: QuerySet[Session] = Session.objects.defer("settings", "presentation").annotate(
        signal=F("feed__stream"), stream_source=F("feed__stream__source")
    )
    return with_tested_model(rows)


def _session(session: Session) -> Any:
    # The session's own `source` column is a summary, which is filled in later.
    source, tested = vars(session)["stream_source"], vars(session)["tested_model"]
    return shapes.Session.of(
        session, source=source, model_id=tested, current_model=session.model_id
    )


def _trials() -> QuerySet[Trial]:
    rows: QuerySet[Trial] = Trial.objects.defer("marks").annotate(source=F("stream__source"))
    return rows


def _trial(trial: Trial) -> Any:
    return shapes.Trial.of(trial, signal=trial.stream_id)


def _models() -> QuerySet[TrainedModel]:
    rows: QuerySet[TrainedModel] = TrainedModel.objects.annotate(
        pair=F("data__pair"), source=F("session__feed__stream__source")
    )
    return rows


def _model(model: TrainedModel) -> Any:
    return shapes.TrainedModel.of(model, pair=vars(model)["pair"] or [])


def _presses() -> QuerySet[PressRound]:
    rows: QuerySet[PressRound] = PressRound.objects.defer("cues").annotate(
        source=F("stream__source"), drive=F("model__drive")
    )
    return rows


def _press(press_round: PressRound) -> Any:
    return shapes.Press.of(press_round, signal=press_round.stream_id)
