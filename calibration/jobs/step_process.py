"""A busy embedded server takes its calibrations' steps in a child process.

A thread gives up Python's lock only every few milliseconds, and the server's loop needs it back
after every send. So steps on threads would hold up all frames, while another core stood idle.
"""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

import django
from django.conf import settings

from devices.streams import load

# With no more than this many senders, the process is not worth its memory.
FEW_SENDERS = 20

logger = logging.getLogger(__name__)
_starting = threading.Lock()
_child: tuple[ProcessPoolExecutor, Future[None]] | None = None


def advance(session_id: int) -> bool:
    """False if the caller has to, because there is no child or the session is about to end.

    An ending queues work and tells listeners, which only the server's own process can do.
    """
    global _child
    with _starting:
        if not _child and settings.JOBS_IN_CHILD_PROCESS and load.now.senders > FEW_SENDERS:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _set_up)
            _child = pool, pool.submit(_forget)
        child = _child
    if not child or not child[1].done():
        return False
    try:
        return child[0].submit(_advance, session_id).result()
    except BrokenProcessPool:
        logger.warning("The process for calibration steps has ended. Another will be started.")
        with _starting:
            _child = None if _child is child else _child
        return False


def forget() -> None:
    """Drop the features that the child keeps in memory, as after a withdrawal."""
    if child := _child:
        with suppress(BrokenProcessPool):
            child[0].submit(_forget)


def _set_up() -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the server's to act on
    threading.Thread(target=_end_with_parent, daemon=True).start()
    django.setup()
    threadpool_limits(1)
    gc.freeze()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


# The child loads this module before Django is set up, so these import what they need.
def _advance(session_id: int) -> bool:
    from calibration.sessions import conductor

    return conductor.advance(session_id, may_end=False)


def _forget() -> None:
    from calibration.sessions import recordings

    recordings.forget()
