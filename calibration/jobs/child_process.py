"""In the embedded setup, long work runs in a child process, so that it never holds the server's
interpreter lock, and at a low priority, so that live sessions get the cores first."""

import os
import threading

import django
from django.conf import settings
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor

from calibration.jobs import background

IDLE_S = 20


def advance(job_id: int) -> bool:
    if not settings.JOBS_IN_CHILD_PROCESS:
        return _advance(job_id)
    child = get_reusable_executor(1, timeout=IDLE_S, initializer=_set_up, initargs=(os.getpid(),))
    try:
        return bool(child.submit(_advance, job_id).result())
    except BrokenProcessPool:
        from calibration.jobs import runner

        runner.fail(job_id, "Its process was ended, perhaps for lack of memory.")
        return False


def _set_up(server: int) -> None:
    background.lower_priority(15)
    threading.Thread(target=_end_with, args=[server], daemon=True).start()
    django.setup()


def _end_with(parent: int) -> None:
    """A server that is killed must leave nothing running. The job resumes at the next start."""
    background.wait_for_end_of(parent)
    os._exit(1)


def _advance(job_id: int) -> bool:
    from calibration.jobs import runner  # the child loads this module before Django is set up

    return runner.advance(job_id)
