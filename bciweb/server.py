"""Uvicorn and, in the embedded setup, the workers, in one process."""

import argparse
import gc
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

import uvicorn
from django.conf import settings
from django.core.signals import request_finished
from django.db import connections
from uvicorn.server import HANDLED_SIGNALS

from bciweb import bundle
from bciweb.connections import configured
from studies.errors import InputError

WITHOUT_SKLEARN = ("default", "ensemble")
OPEN_FILES = 10240  # the most that older macOS grants


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("a port is a number from 0 (any free one) to 65535")
    return int(text)


def speed(text: str) -> float:
    if not 0.1 <= float(text) <= 1000:
        raise argparse.ArgumentTypeError("the speed must be from 0.1 to 1000")
    return float(text)


def free_port(host: str, port: int) -> int:
    """`port` if it can be listened on; for 0, any that can."""
    with _listening(host, port) as probe:
        return int(probe.getsockname()[1])


def port_or_any(host: str, wanted: int | None, usual: int) -> int:
    """Only a port that was asked for has to be free."""
    try:
        return free_port(host, usual if wanted is None else wanted)
    except InputError:
        if wanted is not None:
            raise
        return free_port(host, 0)


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    both = host == "::" and socket.has_dualstack_ipv6()
    try:
        listener = socket.create_server((host, port), family=family, dualstack_ipv6=both)
    except OSError as error:
        # Not os.strerror, which knows none of Windows' socket errors.
        cause = (error.strerror or str(error)).partition(" (while")[0].rstrip(".")
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another with --port."
        ) from error
    # Connections inherit this. Without it, a short message can wait 40 ms for the one before.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


@contextmanager
def _ending_normally(server: uvicorn.Server) -> Iterator[None]:
    """Uvicorn raises its signal again once it has stopped, which would skip the exit handlers."""

    def stop(*_: object) -> None:
        server.should_exit = True

    before = {number: signal.signal(number, stop) for number in HANDLED_SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def allow_many_connections() -> None:
    """A terminal on macOS allows 256 open files, and each headset takes several."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
        if 0 <= soft < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _close_connections(**_: object) -> None:
    """Each request has a thread of its own, so nothing would use its connection again."""
    connections.close_all()


def _warm_up() -> None:
    """In the background, so that neither the start nor the first fit waits for it."""
    from threadpoolctl import threadpool_limits

    from calibration.models import StudySettings
    from studies.access import everywhere

    with everywhere():
        needs_sklearn = StudySettings.objects.exclude(pipeline__in=WITHOUT_SKLEARN).exists()
    connections.close_all()
    if needs_sklearn:
        import_module("calibration.science.decoders.estimators")
    threadpool_limits(
        1
    )  # the matrices are small, and waiting threads would spin on the other cores
    # Or each full collection would walk all loaded code, and stall every session meanwhile.
    gc.freeze()


def serve(host: str, port: int, ready: Callable[[], None]) -> None:
    from bciweb.celery import start_embedded_workers
    from calibration import upkeep

    allow_many_connections()
    bundle.refresh(settings.ASSETS_DIR)
    from bciweb.asgi import application

    if settings.MULTI_SITE:
        request_finished.connect(_close_connections)
    else:
        start_embedded_workers()
    threading.Thread(target=upkeep.keep_up, name="upkeep", daemon=True).start()
    threading.Thread(target=_warm_up, daemon=True).start()
    server = uvicorn.Server(configured(application))
    with _listening(host, port) as listener, _ending_normally(server):
        ready()
        server.run([listener])
