"""Celery tasks. Each takes ids and is safe to run twice."""

from asgiref.sync import async_to_sync
from celery import Task, shared_task
from channels.layers import get_channel_layer
from django.db import OperationalError, transaction

from calibration import conductor
from calibration.importing.streams import clear_leftovers_if_idle
from calibration.jobs import apart, running
from calibration.models import Job, PracticeRound, Session, StudySettings
from calibration.pooling import building
from calibration.use import versions
from studies.access import everywhere, find, row_scope
from studies.models import Study


def session_group(session_id: int) -> str:
    return f"session-{session_id}"


def announce(session_id: int) -> None:
    """Tell the session's page to look again. The news itself is in the database."""
    send = async_to_sync(get_channel_layer().group_send)
    send(session_group(session_id), {"type": "session.changed"})


@shared_task(autoretry_for=[OperationalError], retry_backoff=True)  # type: ignore[untyped-decorator]
def advance_session(session_id: int) -> None:
    if session := find(Session, pk=session_id):
        with row_scope(session):
            conductor.advance(session_id)
        announce(session_id)


@shared_task(autoretry_for=[OperationalError], retry_backoff=True)  # type: ignore[untyped-decorator]
def relearn_from_round(round_id: int) -> None:
    if played := find(PracticeRound, pk=round_id):
        with row_scope(played):
            versions.relearn(round_id)
        announce(played.session_id)


@shared_task(autoretry_for=[OperationalError], retry_backoff=True, queue="analysis")  # type: ignore[untyped-decorator]
def refresh_pools(study_id: int) -> None:
    if study := find(Study, pk=study_id):
        building.refresh(study)


@shared_task(bind=True)  # type: ignore[untyped-decorator]
def advance_job(task: Task, job_id: int) -> None:
    try:
        if apart.advance(job_id):
            advance_job.delay(job_id)
    except OperationalError as error:
        if task.request.retries < task.max_retries:
            raise task.retry(countdown=2**task.request.retries) from error
        running.fail(job_id, f"The database failed: {error}.")


@shared_task  # type: ignore[untyped-decorator]
def tidy_up() -> None:
    running.drop_unanswered()
    clear_leftovers_if_idle()


def queue_job(job: Job) -> None:
    transaction.on_commit(lambda: advance_job.delay(job.pk))


def queue_owed_work() -> None:
    """After a restart: a session may have been waiting for a step, or for a new model."""
    tidy_up.delay()
    with everywhere():
        for pk in Session.objects.filter(state__in=Session.UNDER_WAY).values_list("pk", flat=True):
            advance_session.delay(pk)
        for pk in PracticeRound.objects.filter(relearning_owed=True).values_list("pk", flat=True):
            relearn_from_round.delay(pk)
        for pk in Job.objects.filter(state=Job.State.RUNNING).values_list("pk", flat=True):
            advance_job.delay(pk)
        for pk in StudySettings.objects.filter(pooling=True).values_list("study", flat=True):
            refresh_pools.delay(pk)
