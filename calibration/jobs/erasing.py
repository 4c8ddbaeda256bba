from typing import Any

from django.db import transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver

from calibration.importing.job import may_hold
from calibration.importing.streams import clear_leftovers_if_idle
from calibration.jobs import running
from calibration.models import Job
from calibration.participant.withdrawal import withdrawing
from studies.models import Subject

UNSURE = "A participant has withdrawn, and this upload may have held their data. Upload it again."


@receiver(withdrawing)
def erase_their_files(subject: Subject, **_: Any) -> None:
    for job in Job.objects.filter(subjects=subject):
        running.stop(job, Job.State.ERASED, running.WITHDRAWN)
    for job in Job.objects.filter(kind=Job.Kind.IMPORT, state__in=running.UNFINISHED):
        if may_hold(job, subject):
            running.stop(job, Job.State.ERASED, UNSURE)
    transaction.on_commit(running.remove_stray_files)
    transaction.on_commit(clear_leftovers_if_idle)


@receiver(post_delete, sender=Job)
def _job_deleted(instance: Job, **_: Any) -> None:
    """It goes with its owner's account, and no withdrawal would find its files afterwards."""
    transaction.on_commit(Job(pk=instance.pk).remove_files)
