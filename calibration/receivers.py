"""What follows from a saved session, a withdrawal or a log-out. The app connects these at start."""

from functools import partial
from typing import Any

from django.contrib.auth import user_logged_out
from django.db import transaction
from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import receiver
from django.utils import timezone

from calibration.enrolment import station_visits
from calibration.enrolment.withdrawal import withdrawing
from calibration.jobs import runner
from calibration.jobs.imports.job import may_hold
from calibration.jobs.imports.streams import clear_leftovers_if_idle
from calibration.models import Job, Pool, Session, StudySettings, TrainedModel
from calibration.science.decoders.model import erased
from calibration.sessions import controls
from calibration.sessions.notify import announce
from calibration.sessions.pooling import ENDED
from calibration.tasks import refresh_pools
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
    _queue_refresh(instance.study_id)


@receiver(withdrawing)
def retire_their_pools(subject: Subject, **_: Any) -> None:
    theirs = Pool.objects.filter(contributors=subject).select_for_update(of=("self",))
    for pool in theirs.order_by("pk"):
        pool.data, pool.session_ids, pool.retired_at = None, [], timezone.now()
        pool.save()
        pool.contributors.clear()
        for session_id in Session.objects.filter(pool=pool).values_list("pk", flat=True):
            _erase_copies(session_id)
    _queue_refresh(subject.study_id)


def _erase_copies(session_id: int) -> None:
    """Its signal, trials and scores stay, and so do models fitted to its own trials alone."""
    with controls.changing(session_id) as session:
        for name in ("pooled", "earlier"):
            if session.settings.get(name):
                session.settings[name] = erased(session.settings[name])
        for model in TrainedModel.objects.filter(session=session, pool__isnull=False):
            model.data = erased(model.data)
            model.save(update_fields=["data"])
            if session.model_id == model.pk:
                session.model = None
        controls.stop_if_nothing_is_left(session)
    for job in Job.objects.filter(kind=Job.Kind.EXPORT, subjects=session.subject_id):
        runner.stop(job, Job.State.ERASED, "It may hold a pooled model that has been retired.")
    transaction.on_commit(partial(announce, session_id))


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


@receiver(post_delete, sender=Job)
def _job_deleted(instance: Job, **_: Any) -> None:
    """It goes with its owner's account, and no withdrawal would find its files afterwards."""
    transaction.on_commit(Job(pk=instance.pk).remove_files)


user_logged_out.connect(station_visits.retire_previous)
rights_changed.connect(station_visits.retire_out_of_reach)
