"""The database says what work is owed, so a task that was lost is simply queued again."""

import logging
import time
from collections.abc import Iterator
from typing import Any

from celery import Task
from celery.signals import before_task_publish, task_prerun
from django.core.cache import cache
from django.db import connections
from filelock import FileLock, Timeout

from calibration import tasks
from calibration.models import Job
from devices.streams.sockets import DATABASE_DOWN

ROUND_S, CHORES_S = 60, 3600

logger = logging.getLogger(__name__)


def _mark(name: str, arguments: Any) -> str:
    return ":".join(["queued", name, *map(str, arguments)])


# The marks are kept where the queue is, in Redis or in this process, and so are lost with it.
@before_task_publish.connect  # type: ignore[untyped-decorator]
def _queued(sender: str, body: Any, **_: Any) -> None:
    cache.set(_mark(sender, body[0]), True, CHORES_S)


@task_prerun.connect  # type: ignore[untyped-decorator]
def _begun(task: Task, args: Any, **_: Any) -> None:
    cache.delete(_mark(task.name, args))


def _due() -> Iterator[tasks.Call]:
    if cache.add("upkeep:chores", True, CHORES_S):
        yield from tasks.chores()
    yield from tasks.owed()


def one_round() -> None:
    """Queue what is owed and neither waiting in a queue nor, for a job, being worked on."""
    for task, arguments in _due():
        at_work = task.name == tasks.advance_job.name and _is_at_work(Job(pk=arguments[0]))
        if not at_work and not cache.get(_mark(task.name, arguments)):
            task.delay(*arguments)


def _is_at_work(job: Job) -> bool:
    try:
        with FileLock(job.folder / ".lock", timeout=0):
            return False
    except Timeout:
        return True


def keep_up() -> None:
    """Every server runs this on a thread. Whichever comes first does the round."""
    while True:
        try:
            if cache.add("upkeep:round", True, ROUND_S - 1):
                one_round()
        except DATABASE_DOWN as error:
            logger.error("The database failed, so owed work has to wait: %s", error)
        except Exception:
            logger.exception("Could not queue the work that is owed")
        connections.close_all()
        time.sleep(ROUND_S)
