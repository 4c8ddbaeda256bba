from typing import Any

from django.db import transaction
from django.dispatch import receiver

from calibration.importing.streams import clear_leftovers_if_idle
from calibration.jobs import running
from calibration.models import Job
from calibration.participant.withdrawal import withdrawing
from studies.models import Subject


@receiver(withdrawing)
def erase_their_files(subject: Subject, **_: Any) -> None:
    for job in Job.objects.filter(subjects=subject):
        running.stop(job, Job.State.ERASED, "A participant whose data it held has withdrawn.")
    transaction.on_commit(clear_leftovers_if_idle)
