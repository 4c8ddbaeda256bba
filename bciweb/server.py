"""Daphne and, in the embedded setup, the workers, in one process."""

import argparse
import gc
import os
import socket
import threading
from collections.abc import Callable
from importlib import import_module

from django.conf import settings
from django.core.signals import request_finished
from django.db import connections

from bciweb import bundle
from studies.errors import InputError

# Above the limit on a frame, so that an oversized one gets our message and not a bare close.
MAX_MESSAGE_BYTES = 4 * 1024 * 1024


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("a port is a number from 0 (any free one) to 65535")
    return int(text)


def free_port(host: str, port: int) -> int:
    """`port` if it can be listened on; for 0, any that can."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another with --port."
        ) from error


def _close_connections(**_: object) -> None:
    """Each request has a thread of its own, so nothing would use its connection again."""
    connections.close_all()


def _warm_up() -> None:
    """In the background, so that neither the start nor the first fit waits for it."""
    from calibration.models import StudySettings
    from studies.access import everywhere

    with everywhere():
        needs_sklearn = StudySettings.objects.exclude(pipeline="default").exists()
    connections.close_all()
    if needs_sklearn:
        import_module("calibration.science.estimators")
    # Or each full collection would walk all loaded code, and stall every session meanwhile.
    gc.freeze()
    gc.set_threshold(20_000)


def serve(host: str, port: int, ready: Callable[[], None]) -> None:
    from daphne.endpoints import build_endpoint_description_strings
    from daphne.server import Server

    from bciweb.celery import start_embedded_workers
    from calibration import upkeep

    bundle.refresh(settings.ASSETS_DIR)
    from bciweb.asgi import application

    if settings.MULTI_SITE:
        request_finished.connect(_close_connections)
    else:
        start_embedded_workers()
    threading.Thread(target=upkeep.keep_up, name="upkeep", daemon=True).start()
    threading.Thread(target=_warm_up, daemon=True).start()
    Server(
        application,
        endpoints=build_endpoint_description_strings(host=host, port=port),
        websocket_max_message_size=MAX_MESSAGE_BYTES,
        websocket_max_frame_size=MAX_MESSAGE_BYTES,
        ready_callable=ready,
    ).run()
