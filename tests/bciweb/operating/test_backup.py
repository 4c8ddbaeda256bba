"""Each test has databases of its own, since a restore drops and builds every table."""

import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest

from bciweb.backups import archive
from studies.errors import InputError
from tests import services
from tests.conftest import ROOT, command_environment, missing
from tests.servers import DATABASE, _migrated_database


def scenario(name, folder, *arguments, module="scenarios", **environment):
    done = subprocess.run(
        [sys.executable, "-m", f"tests.bciweb.operating.{module}", name, *map(str, arguments)],
        cwd=ROOT,
        env=command_environment(folder) | environment,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def dump(folder):
    """As SQLite itself sees the tables."""
    with closing(sqlite3.connect(folder / DATABASE)) as database:
        names = {name for (name,) in database.execute("SELECT tbl_name FROM sqlite_master")}
        names -= {"django_migrations", "sqlite_sequence"}
        found = {name: database.execute(f"SELECT * FROM {name}").fetchall() for name in names}
        return {name: sorted(rows) for name, rows in found.items()}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    shutil.copy(_migrated_database(), folder / DATABASE)
    return folder, folder / "backup.zip", scenario("fill_and_save", folder, folder / "backup.zip")


def rewritten(backup, target, member, change):
    with zipfile.ZipFile(backup) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return target


def test_a_backup_is_private_and_leaves_out_the_secret_key_and_logins(source):
    folder, backup, _ = source
    assert backup.stat().st_mode & 0o777 == 0o600
    assert not list(folder.glob(".unfinished*"))
    with zipfile.ZipFile(backup) as file:
        content = b"".join(map(file.read, file.namelist()))
    assert b"P001" in content
    assert (folder / "secret-key").read_bytes() not in content
    assert b"a-login-cookie" not in content


def test_the_command_restores_every_row_exactly_and_overwrites_nothing_unasked(
    source, bciweb, tmp_path
):
    folder, backup, _ = source
    done = bciweb("restore", backup)
    assert done.returncode == 0, done.stderr
    before, after = dump(folder), dump(tmp_path / "data-folder")
    assert len(before["devices_chunk"]) == 30
    for changed in ("calibration_job", "django_session"):
        assert before.pop(changed) != after.pop(changed)
    *entries, restore = after.pop("studies_auditentry")
    assert entries == before.pop("studies_auditentry")
    assert {"restored", "the command line"} <= set(restore)
    assert after == before
    assert "cannot know who has withdrawn" in done.stdout
    refused = bciweb("restore", backup)
    assert refused.returncode == 1
    assert "--overwrite" in refused.stderr
    assert "nothing is overwritten" in bciweb("backup", backup).stderr


def assert_sound(found, original):
    assert found["rows"] == original["rows"]
    assert found["next_subject"] > original["erased_subject"]
    assert (found["job"], found["job_files"]) == ("erased", False)
    assert "Nothing was changed" in found["failure"]
    assert found["kept_after_failure"]
    assert found["written_during_backup"] == 1
    assert found["of_those_in_backup"] == 0


def test_on_sqlite_a_restore_is_all_or_nothing_and_a_backup_is_one_snapshot(source, tmp_path):
    shutil.copy(_migrated_database(), tmp_path / DATABASE)
    assert_sound(scenario("restore_and_use", tmp_path, source[1]), source[2])


def test_a_backup_moves_an_installation_from_sqlite_to_postgresql_and_back(source, tmp_path):
    if not services.are_installed():
        missing("PostgreSQL and Redis are not both installed")
    with services.Postgres() as postgres, services.Redis() as redis:
        urls = {"DATABASE_URL": postgres.url, "REDIS_URL": redis.url}
        assert_sound(scenario("restore_and_use", tmp_path, source[1], **urls), source[2])
    assert not (tmp_path / DATABASE).exists()
    back = scenario("restore", tmp_path, tmp_path / "second.zip")
    assert back.pop("studies.Subject")[:1] == source[2]["rows"]["studies.Subject"]
    for model in ("calibration.Session", "devices.Chunk", "auth.User"):
        assert back[model] == source[2]["rows"][model]


def test_a_backup_from_before_a_migration_is_restored_and_migrated(source, tmp_path):
    shutil.copy(_migrated_database(), tmp_path / DATABASE)
    found = scenario("restore_older", tmp_path, tmp_path / "old.zip")
    assert "name" in found["columns_then"]
    assert found["groups"] == ["from before"]
    assert found["unapplied"] == 0
    assert "newer bciweb" in found["newer"]
    assert "studies.9999_later" in found["newer"]


def test_a_damaged_or_newer_file_is_named_with_the_cause(source, tmp_path):
    backup, table = source[1], "tables/studies_subject.jsonl"
    (tmp_path / "short").write_bytes(backup.read_bytes()[:-200])
    zipfile.ZipFile(tmp_path / "other", "w").close()
    rewritten(backup, tmp_path / "edited", table, lambda text: text.replace(b"P001", b"P002"))
    rewritten(backup, tmp_path / "newer", archive.MANIFEST, lambda _: b'{"format": 2}')
    rewritten(backup, tmp_path / "garbled", archive.MANIFEST, lambda text: text[:99])
    causes = {
        "absent": "No such file",
        "short": "cut short",
        "other": "not a bciweb backup",
        "edited": "studies_subject fails its checksum",
        "newer": "newer bciweb",
        "garbled": "damaged",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"), archive.checked(tmp_path / name):
            pass


def test_a_backup_that_fails_leaves_no_file(tmp_path):
    with pytest.raises(ZeroDivisionError), archive.creating(tmp_path / "backup.zip") as file:
        archive.add_table(file, "t", (b"%d\n" % (1 // n) for n in (1, 0)))
    assert list(tmp_path.iterdir()) == []
