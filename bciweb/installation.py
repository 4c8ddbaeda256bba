"""Getting Django and the database ready for a command."""

from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, connection

from bciweb import occupancy
from studies.errors import InputError

MIGRATION_LOCK = int.from_bytes(b"bciweb")


def open_database() -> None:
    django.setup()
    try:
        occupancy.join()
        with _in_turn():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    except DatabaseError as error:
        place = "at DATABASE_URL" if settings.MULTI_SITE else f"in {settings.DATA_DIR}"
        raise InputError(f"Cannot open the database {place}: {error}.") from error


@contextmanager
def _in_turn() -> Iterator[None]:
    """Servers and workers that start together migrate in turn."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])
