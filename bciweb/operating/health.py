"""Whether this server can do its work. Anyone may ask, so a cause goes only to the log."""

import logging
import tempfile
from collections.abc import Callable
from functools import cache

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from bciweb.operating import broker

logger = logging.getLogger(__name__)


def checks() -> dict[str, bool]:
    probes = {"database": _database, "migrations": _migrations, "data_folder": _data_folder}
    if broker.is_redis():
        probes["redis"] = broker.ping
    return {name: _passes(name, probe) for name, probe in probes.items()}


def _passes(name: str, probe: Callable[[], None]) -> bool:
    try:
        probe()
    except Exception as error:
        logger.warning("The check of %s failed: %s", name, error)
        return False
    return True


def _database() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")


@cache
def _needed() -> frozenset[tuple[str, str]]:
    return frozenset(MigrationLoader(None).graph.leaf_nodes())


def _migrations() -> None:
    if not _needed() <= MigrationRecorder(connection).applied_migrations().keys():
        raise LookupError("some are not applied. Run `bciweb migrate`.")


def _data_folder() -> None:
    # An empty file can still be made on a full disk.
    with tempfile.TemporaryFile(dir=settings.DATA_DIR) as file:
        file.write(bytes(4096))
