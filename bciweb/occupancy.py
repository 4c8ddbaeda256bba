"""Servers, workers and commands share an installation. A restore must have it to itself.

The lock is the database's own on PostgreSQL, so that it reaches other machines. Beside SQLite it is
an empty second database, which gives a shared lock on every system. Both end with their process.
"""

import os
import socket
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from django.conf import settings
from django.db import Error, connection, connections
from django.db.backends.base.base import BaseDatabaseWrapper

from studies.errors import InputError

KEY = int.from_bytes(b"in use")
PATIENCE_S = 1  # for a process that has just been stopped
CHECK_S = 1
RESTORING = "A restore is under way. Try again when it has finished."


@cache  # which also keeps the lock's connection open
def join() -> object:
    """Counts this process as a user of the installation until it ends."""
    if connection.vendor == "sqlite":
        if held := _lock_file("BEGIN"):
            return held
    elif _share(own := _own_connection()):
        threading.Thread(target=_stay, args=[own], name="occupancy", daemon=True).start()
        return own
    raise InputError(RESTORING)


@contextmanager
def alone() -> Iterator[None]:
    """Refuses if any process has joined, and lets none join meanwhile."""
    if connection.vendor == "sqlite":
        if not (held := _lock_file("BEGIN EXCLUSIVE")):
            raise _in_use(f"a server or command with the data folder {settings.DATA_DIR}")
        with closing(held):
            yield
        return
    with closing(_own_connection()) as own:
        deadline = time.monotonic() + PATIENCE_S
        while not _ask(own, "SELECT pg_try_advisory_lock(%s)", KEY)[0]:
            if time.monotonic() > deadline:
                raise _in_use(", ".join(map(str, _holders(own))) or "another process")
            time.sleep(0.1)
        yield


def _in_use(by: str) -> InputError:
    return InputError(
        f"Nothing was changed. This installation is in use by {by}. "
        "Stop all servers and workers first."
    )


def _lock_file(begin: str) -> sqlite3.Connection | None:
    path = Path(settings.DATA_DIR, "in-use.lock")
    try:
        held = sqlite3.connect(
            path, timeout=PATIENCE_S, isolation_level=None, check_same_thread=False
        )
    except sqlite3.Error as error:
        raise InputError(f"Cannot open {path}: {error}.") from error
    try:
        held.execute("PRAGMA journal_mode=MEMORY")  # so that a full disk does not matter
        held.execute(begin)
        held.execute("SELECT * FROM sqlite_master").fetchall()
    except sqlite3.Error as error:
        held.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return None
        raise InputError(f"Cannot lock {path}: {error}.") from error
    return held


def _own_connection() -> BaseDatabaseWrapper:
    """Django closes its usual ones as it sees fit, and the lock would go with them."""
    own = connections.create_connection("default")
    own.inc_thread_sharing()
    return own


def _share(own: BaseDatabaseWrapper) -> bool:
    session = {
        "application_name": f"process {os.getpid()} on {socket.gethostname()}",
        # So that a machine which has lost power gives up its share within a minute.
        "tcp_keepalives_idle": "30",
        "tcp_keepalives_interval": "10",
        "tcp_keepalives_count": "3",
    }
    for name, value in session.items():
        _ask(own, "SELECT set_config(%s, %s, false)", name, value)
    return bool(_ask(own, "SELECT pg_try_advisory_lock_shared(%s)", KEY)[0])


def _stay(own: BaseDatabaseWrapper) -> None:
    """PostgreSQL forgets its locks when it restarts."""
    held = True
    while True:
        time.sleep(CHECK_S)
        try:
            held = bool(_ask(own, "SELECT 1")) if held else _share(own)
        except Error:
            held = False
            with suppress(Error):
                own.close()


def _holders(own: BaseDatabaseWrapper) -> list[object]:
    query = (
        "SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid) "
        "WHERE locktype = 'advisory' AND datname = current_database() AND application_name <> '' "
        "AND (classid::bigint << 32) + objid::bigint = %s ORDER BY 1"
    )
    return _ask(own, query, KEY)


def _ask(own: BaseDatabaseWrapper, query: str, *values: str | int) -> list[object]:
    with own.cursor() as cursor:
        cursor.execute(query, values)
        return [row[0] for row in cursor.fetchall()]
