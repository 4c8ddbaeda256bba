from typing import Any

from django.db import transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver

from calibration.enrolment.withdrawal import withdrawing
from calibration.jobs import runner
from calibration.jobs.imports.job import may_hold
from calibration.jobs.imports.streams import clear_leftovers_if_idle
from calibration.models import Job
from studies.models import Subject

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
