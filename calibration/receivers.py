"""What follows from a saved session, a withdrawal, a correction or a log-out."""

from typing import Any

from django.contrib.auth import user_logged_out
from django.db import transaction
from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import receiver

from calibration.enrolment import station_visits
from calibration.enrolment.corrections import detaching
from calibration.enrolment.withdrawal import withdrawing
from calibration.jobs import runner, step_process
from calibration.jobs.imports.job import may_hold
from calibration.jobs.imports.streams import clear_leftovers_if_idle
from calibration.models import Job, Pool, Session, StudySettings, TrainedModel
from calibration.sessions import retirement
from calibration.sessions.pooling import ENDED
from calibration.tasks import refresh_pools
from studies import consent
from studies.access import find
from studies.accounts.events import rights_changed
from studies.models import Subject


def _queue_refresh(study_id: int) -> None:
    if find(StudySettings, study=study_id, pooling=True):
        transaction.on_commit(lambda: refresh_pools.delay(study_id))


@receiver(post_save, sender=Session)
def _session_saved(instance: Session, **_: Any) -> None:
    """It has ended, or been excluded or included since."""
    if instance.state in ENDED:
        _queue_refresh(instance.study_id)


@receiver(pre_save, sender=TrainedModel)
def _inherit_drive(instance: TrainedModel, **_: Any) -> None:
    """A version made during use comes after the summary that labels a session's models."""
    made_in_use = instance.kind == TrainedModel.Kind.CHOICE and instance.step is None
    if made_in_use and not instance.drive and instance.parent:
        instance.drive = instance.parent.drive


@receiver(post_save, sender=StudySettings)
def _settings_saved(instance: StudySettings, **_: Any) -> None:
    if instance.pooling:
        consent.mention_pooling(instance.study_id)
    _queue_refresh(instance.study_id)


@receiver(withdrawing)
def retire_their_pools(subject: Subject, **_: Any) -> None:
    _erase_exports_of(retirement.retire_pools(Pool.objects.filter(contributors=subject)))
    _queue_refresh(subject.study_id)


@receiver(detaching)
def _retire_what_rests_on(session: Session, **_: Any) -> None:
    """Files too: they have it under the wrong code, where its owner's withdrawal would miss it."""
    _erase_exports_of(retirement.retire_what_joins(session))
    for job in Job.objects.filter(subjects=session.subject_id).exclude(kind=Job.Kind.IMPORT):
        if job.state not in runner.STOPPED:
            runner.stop(job, Job.State.ERASED, "A session that it held has been moved or removed.")
    _queue_refresh(session.study_id)


def _erase_exports_of(subjects: set[int]) -> None:
    for job in Job.objects.filter(kind=Job.Kind.EXPORT, subjects__in=subjects).distinct():
        runner.stop(job, Job.State.ERASED, "It may hold a model that has been retired.")


UNSURE = "A participant has withdrawn, and this upload may have held their data. Upload it again."


@receiver(withdrawing)
def erase_their_files(subject: Subject, **_: Any) -> None:
    for job in Job.objects.filter(subjects=subject):
        runner.stop(job, Job.State.ERASED, runner.WITHDRAWN)
    for job in Job.objects.filter(kind=Job.Kind.IMPORT, state__in=runner.UNFINISHED):
        if may_hold(job, subject):
            runner.stop(job, Job.State.ERASED, UNSURE)
    transaction.on_commit(runner.remove_stray_files)
    transaction.on_commit(clear_leftovers_if_idle)


@receiver(withdrawing)
def forget_their_features(**_: Any) -> None:
    transaction.on_commit(step_process.forget)


@receiver(post_delete, sender=Job)
def _job_deleted(instance: Job, **_: Any) -> None:
    """It goes with its owner's account, and no withdrawal would find its files afterwards."""
    transaction.on_commit(Job(pk=instance.pk).remove_files)


user_logged_out.connect(station_visits.retire_previous)
rights_changed.connect(station_visits.retire_out_of_reach)
