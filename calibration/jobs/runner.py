"""A job runs piece by piece, each piece a Celery task, so that it resumes after a restart.

A kind of job is a function `(job) -> Job.State`, which does the next piece and returns RUNNING
while there is more. It runs in the job's scope, keeps its place in `job.folder`, and must be safe
to repeat. An InputError fails the job with its message.
"""

import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import OperationalError, transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.module_loading import import_string
from filelock import FileLock

from calibration.models import Job
from studies import audit
from studies.access import Reach, everywhere, find, sites_scope
from studies.errors import InputError
from studies.models import Site, Subject

WORK = {
    Job.Kind.IMPORT: "calibration.jobs.imports.job.work",
    Job.Kind.EXPORT: "calibration.jobs.exports.job.work",
    Job.Kind.ANALYSIS: "calibration.jobs.analysis.work",
    Job.Kind.REPORT: "calibration.jobs.reports.job.work",
}
MAX_RUNNING = 10  # for each person
UNANSWERED_HOURS = 24
UNFINISHED = (Job.State.RUNNING, Job.State.ASKING)
STOPPED = (Job.State.CANCELLED, Job.State.ERASED, Job.State.FAILED)
WITHDRAWN = "A participant whose data it held has withdrawn."
# A new job has its folder a moment before other processes can see its row.
UNCLAIMED_S = 600

logger = logging.getLogger(__name__)


class Stopped(Exception):
    """The job was cancelled or erased meanwhile."""


@transaction.atomic
def create(
    who: HttpRequest | User, kind: Job.Kind, title: str, sites: Iterable[Site], **options: Any
) -> Job:
    """Over sites of one study. Put any input in its folder, then call `tasks.queue_job`."""
    sites = list(sites)
    user = who if isinstance(who, User) else who.user
    assert isinstance(user, User)
    drop_unanswered()
    with everywhere():
        if Job.objects.filter(user=user, state__in=UNFINISHED).count() >= MAX_RUNNING:
            raise InputError(f"You have {MAX_RUNNING} unfinished jobs. Finish or cancel one.")
    job = Job.objects.create(
        study_id=sites[0].study_id, user=user, kind=kind, title=title[:200], options=options
    )
    job.sites.set(sites)
    job.remove_files()  # a restored database can use an id again
    job.folder.mkdir(parents=True)
    audit.record(user.get_username(), audit.Action.ADDED, job)
    return job


def site_ids(job: Job) -> list[int]:
    with everywhere():
        return list(job.sites.values_list("pk", flat=True))


def is_allowed(job: Job, reach: Reach) -> bool:
    return reach.is_superuser or set(site_ids(job)) <= set(reach.sites(job.right))


def report(job: Job, done: int, total: int) -> None:
    """Note the progress. Call it often, since this is where a cancelled job stops."""
    if not Job.objects.filter(pk=job.pk, state=Job.State.RUNNING).update(done=done, total=total):
        raise Stopped


def stop(job: Job, state: Job.State, message: str = "") -> None:
    Job.objects.filter(pk=job.pk).update(state=state, message=message, file="")
    transaction.on_commit(job.remove_files)


def drop_unanswered() -> None:
    """So that an upload which nobody confirms does not stay on the server."""
    before = timezone.now() - timedelta(hours=UNANSWERED_HOURS)
    with everywhere():
        for job in Job.objects.filter(state=Job.State.ASKING, created_at__lt=before):
            stop(job, Job.State.CANCELLED, f"It had no answer within {UNANSWERED_HOURS} hours.")
    transaction.on_commit(remove_stray_files)


def remove_stray_files() -> None:
    """What a process left that died between stopping a job and removing its files."""
    found = {int(path.name) for path in Job(pk=0).folder.parent.glob("*") if path.name.isdecimal()}
    with everywhere():
        states = dict(Job.objects.filter(pk__in=found).values_list("pk", "state"))
    for job in (Job(pk=pk) for pk in found):
        with suppress(FileNotFoundError):
            is_old = time.time() - job.folder.stat().st_mtime > UNCLAIMED_S
            if states[job.pk] in STOPPED if job.pk in states else is_old:
                job.remove_files()


def fail(job_id: int, message: str) -> None:
    """For a piece that could not tell of its own failure."""
    with everywhere():
        for job in Job.objects.filter(pk=job_id, state=Job.State.RUNNING):
            stop(job, Job.State.FAILED, message)


def advance(job_id: int) -> bool:
    """Do one piece. True if there is more."""
    job = find(Job, pk=job_id)
    if job is None:
        return False
    if job.state == Job.State.RUNNING:
        _advance(job)
    if job.state in STOPPED:
        job.remove_files()  # again, since a piece or an upload may have written on
    return job.state == Job.State.RUNNING


def _advance(job: Job) -> None:
    job.folder.mkdir(parents=True, exist_ok=True)
    with sites_scope(job.study_id, site_ids(job)), FileLock(job.folder / ".lock"):
        job.refresh_from_db()
        running = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING)
        if job.state == Job.State.RUNNING:
            withdrawn = Subject.objects.exclude(withdrawn_at=None).values_list("pk", flat=True)
            earlier = set(withdrawn)
            state = _piece(job)
            # Someone may have withdrawn after the piece read their row and before it named them.
            if job.subjects.filter(pk__in=set(withdrawn.all()) - earlier).exists():
                state, job.message, job.file = Job.State.ERASED, WITHDRAWN, ""
            running.update(state=state, message=job.message, file=job.file)
        job.refresh_from_db()


def _piece(job: Job) -> Job.State:
    try:
        if not is_allowed(job, Reach.of(job.user)):
            raise InputError("You no longer have the right to do this at these sites.")
        state: Job.State = import_string(WORK[Job.Kind(job.kind)])(job)
    except Stopped:
        return Job.State.CANCELLED
    except InputError as error:
        job.message = str(error)
    except OSError as error:
        job.message = f"The server could not write its files: {error.strerror}."
    except OperationalError:
        raise  # the task tries again
    except Exception:
        logger.exception("Job %s failed", job.pk)
        job.message = "It failed on a fault in bciweb. The server's log has the details."
    else:
        return state
    return Job.State.FAILED
