"""Celery tasks. Each takes ids and is safe to run twice."""

from typing import Any

from celery import Task, shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.db import OperationalError, transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone

from calibration.jobs import child_process, runner, step_process
from calibration.jobs.imports.streams import clear_leftovers_if_idle
from calibration.models import Job, PracticeRound, Session, Step, StudySettings, Trial
from calibration.sessions import conductor, model_versions
from calibration.sessions import pooling as building
from calibration.sessions.notify import announce
from studies.access import everywhere, find, row_scope
from studies.models import Invitation, PasswordLink, Study

Call = tuple[Task, tuple[int, ...]]


@shared_task(autoretry_for=[OperationalError], retry_backoff=True)  # type: ignore[untyped-decorator]
def advance_session(session_id: int) -> None:
    if not step_process.advance(session_id):
        conductor.advance(session_id)
    announce(session_id)


@shared_task(autoretry_for=[OperationalError], retry_backoff=True)  # type: ignore[untyped-decorator]
def relearn_from_round(round_id: int) -> None:
    if played := find(PracticeRound, pk=round_id):
        with row_scope(played):
            model_versions.relearn(round_id)
        announce(played.session_id)


@shared_task(autoretry_for=[OperationalError], retry_backoff=True)  # type: ignore[untyped-decorator]
def refresh_pools(study_id: int) -> None:
    if study := find(Study, pk=study_id):
        building.refresh(study)


@shared_task(bind=True)  # type: ignore[untyped-decorator]
def advance_job(task: Task, job_id: int) -> None:
    try:
        if child_process.advance(job_id):
            advance_job.delay(job_id)
    except OperationalError as error:
        if task.request.retries < task.max_retries:
            raise task.retry(countdown=2**task.request.retries) from error
        runner.fail(job_id, f"The database failed: {error}.")


@shared_task  # type: ignore[untyped-decorator]
def tidy_up() -> None:
    runner.drop_unanswered()
    clear_leftovers_if_idle()
    SessionStore.clear_expired()
    with everywhere():
        for links in (Invitation, PasswordLink):
            links.objects.filter(expires_at__lt=timezone.now()).delete()


def queue_job(job: Job) -> None:
    transaction.on_commit(lambda: advance_job.delay(job.pk))


def chores() -> list[Call]:
    with everywhere():
        pooling = StudySettings.objects.filter(pooling=True)
        return [(tidy_up, ()), *_calls(refresh_pools, pooling, "study")]


def owed() -> list[Call]:
    """A session may be waiting for a step or for a new model, and a job for its next piece."""
    with everywhere():
        asked = Step.objects.filter(session=OuterRef("pk"), answer_json__isnull=True)
        complete = Trial.objects.filter(
            session=OuterRef("pk"),
            state=Trial.State.RECORDING,
            shown=True,
            stop__lte=F("stream__samples"),
        )
        sessions = Session.objects.filter(~Exists(asked) | Exists(complete))
        sessions = sessions.filter(state__in=Session.UNDER_WAY).exclude(kind=Session.Kind.OPEN)
        return [
            *_calls(advance_session, sessions),
            *_calls(relearn_from_round, PracticeRound.objects.filter(relearning_owed=True)),
            *_calls(advance_job, Job.objects.filter(state=Job.State.RUNNING)),
        ]


def _calls(task: Task, rows: QuerySet[Any], column: str = "pk") -> list[Call]:
    return [(task, (pk,)) for pk in rows.values_list(column, flat=True)]
