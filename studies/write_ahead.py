"""SQLite overwrites what is deleted, but its write-ahead log holds the old pages until emptied."""

import logging
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

from django.db import connection

# Writers wait while this does, so it is short.
WAIT_S, RETRY_S = 0.1, 1
TRIES = 5

logger = logging.getLogger(__name__)
_one_at_a_time = threading.Lock()


def empty() -> None:
    """If a long query such as a backup is in the way, a thread keeps trying."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return
    path = Path(connection.settings_dict["NAME"])
    for _ in range(TRIES):
        if _emptied(path):
            return
        time.sleep(WAIT_S)
    logger.warning("The database is busy: erased data stays in its log until a long query ends.")
    threading.Thread(target=_keep_trying, args=[path], name="write-ahead", daemon=True).start()


def _keep_trying(path: Path) -> None:
    with _one_at_a_time:
        while not _emptied(path):
            time.sleep(RETRY_S)


def _emptied(path: Path) -> bool:
    if not Path(f"{path}-wal").exists():
        return True
    try:
        with closing(sqlite3.connect(path, timeout=WAIT_S)) as own:
            # The log may hold the only copy of an acknowledged frame.
            own.executescript("PRAGMA synchronous=FULL; PRAGMA fullfsync=ON")
            return not own.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    except sqlite3.OperationalError:  # such as a full disk
        return False
