import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.world"]

ROOT = Path(__file__).parent.parent
IN_MEMORY = "file:memorydb_default?mode=memory&cache=shared"  # as Django names it

# The settings for a test that depends on a protocol or a pipeline, since the defaults may change.
ADAPTIVE = {"protocol": "adaptive", "pipeline": "default"}
PAPER = {"protocol": "opportunistic", "pipeline": "paper"}

FIRST = (
    "browser/",
    "devices/bridge/",
    "faults/",
    "bciweb/",
    "promises/",
    "calibration/test_seams",
    "devices/streams/",
    "devices/headsets/",
    "calibration/",
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def missing(reason):
    """Skip on a developer's machine; under CI nothing may skip."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def pytest_itemcollected(item):
    """These run a second time, on PostgreSQL and Redis."""
    uses_database = {"db", "transactional_db"} & set(item.fixturenames)
    if item.get_closest_marker("one_setup"):
        return
    if uses_database or item.get_closest_marker("django_db"):
        item.add_marker("both_setups")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Files of long tests start first, so that short ones keep every process busy to the end."""

    def turn(item):
        place = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(FIRST) if place.startswith(start)), len(FIRST))

    items.sort(key=turn)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped under CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_modify_db_settings):
    """On SQLite, Django's test database begins as a copy that needs no migrating."""
    from django.db import connection

    from tests.servers import _migrated_database

    with closing(sqlite3.connect(IN_MEMORY, uri=True)) as memory:
        if connection.vendor == "sqlite":
            with closing(sqlite3.connect(_migrated_database())) as migrated:
                migrated.backup(memory)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(os.environ.get("BCIWEB_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        missing(f"the real recordings are not in {folder}")
    return folder


@pytest.fixture
def bciweb(tmp_path):
    """Runs the command as a user would, in an empty folder."""

    def run(*arguments, timeout=240):
        return subprocess.run(
            [sys.executable, str(ROOT / "manage.py"), *map(str, arguments)],
            cwd=tmp_path,
            env=command_environment(tmp_path / "data-folder"),
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )

    return run


def command_environment(data_dir):
    ours = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL")
    inherited = {k: v for k, v in os.environ.items() if k not in ours}
    return inherited | {"BCIWEB_DATA_DIR": str(data_dir), "COLUMNS": "120", "BCIWEB_DEMO_FILL": "0"}
