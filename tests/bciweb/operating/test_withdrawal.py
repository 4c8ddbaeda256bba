"""A withdrawal is final, on both setups: no file keeps the person, and no restore revives them."""

import shutil

import pytest

from tests import services
from tests.bciweb.operating.test_backup import scenario
from tests.conftest import missing
from tests.promises.stored import HERE
from tests.servers import DATABASE, MANAGE, Process, _migrated_database, wait_for

BACKUP = HERE / "format-1" / "backup.bciweb"


@pytest.fixture(scope="module")
def postgres():
    if not services.are_installed():
        missing("PostgreSQL and Redis are not both installed")
    with services.Postgres() as postgres, services.Redis() as redis:
        postgres.urls = {"DATABASE_URL": postgres.url, "REDIS_URL": redis.url}
        yield postgres


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data-folder").mkdir()
    shutil.copy(_migrated_database(), tmp_path / "data-folder" / DATABASE)
    return tmp_path / "data-folder"


def copy_database(postgres, name, template):
    import psycopg

    with psycopg.connect(postgres.url, autocommit=True) as database:
        database.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        database.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    return postgres.urls | {"DATABASE_URL": f"{postgres.url.rpartition('/')[0]}/{name}"}


@pytest.fixture(scope="module")
def migrated(postgres, tmp_path_factory):
    """The name of an empty database, since a copy is much quicker than migrating."""
    urls = copy_database(postgres, "migrated", "template1")
    with Process([*MANAGE, "migrate"], tmp_path_factory.mktemp("migrate"), **urls) as command:
        assert command.wait(300) == 0, command.output
    return "migrated"


@pytest.fixture
def multi_site(postgres, migrated):
    return copy_database(postgres, "own", migrated)


@pytest.fixture(params=["embedded", "multi-site"])
def urls(request):
    return request.getfixturevalue("multi_site") if request.param == "multi-site" else {}


@pytest.fixture
def play(folder, urls):
    return lambda name, path=folder.parent: scenario(
        name, folder, path, module="withdrawing", **urls
    )


def test_their_bytes_are_nowhere_in_the_data_folder_whatever_state_a_job_is_in(play, urls):
    found = play("jobs_in_every_state")
    before, after, again = found["before"], found["after"], found["uploaded again"]
    assert set(before["states"].values()) == {"running", "asking", "done", "failed", "cancelled"}
    uploads = {"duplicate", "new file", "zipped", "unreadable", "confirmed", "queued"}
    assert uploads | {"cancelled", "failed", "exported", "rows"} <= set(before["traces"])
    assert urls or any(name.startswith(DATABASE) for name in before["traces"])

    assert after["traces"] == []
    assert after["folders"] == ["of another"]
    assert {name: state for name, state in after["states"].items() if state != "erased"} == {
        "stored": "done",
        "cancelled": "cancelled",
        "failed": "failed",
        "of another": "asking",
    }
    assert again["traces"] == []
    assert again["plain"] == "1 file stored. 1 file left out."
    assert "a.csv is of someone who has withdrawn" in again["zip"]


def test_signal_that_an_import_was_writing_goes_too(play):
    assert play("during_an_import") == {"state": "erased", "traces": []}


def test_sqlites_log_is_emptied_as_soon_as_a_long_query_ends(folder):
    found = scenario("during_a_long_query", folder, folder, module="withdrawing")
    assert found["meanwhile"]
    assert found["gone"]


def test_a_restore_carries_withdrawals_and_the_audit_trail_forward(play):
    found = play("restores")
    before, older, newer = found["before"], found["older"], found["newer"]
    assert found["failed"] == before
    people = before["people"]
    people["001"] = people.pop("001b")
    assert (people["001"][1], people["002"]) == (0, [None, 1])

    assert "Erased again in pilot, having withdrawn since: 001." in older["said"]
    assert "cannot know" not in older["said"]
    assert older["people"] == {code: people[code] for code in ("001", "002", "late")}
    carried, added = older["trail"][:-2], older["trail"][-2:]
    assert [entry[:4] for entry in carried] == [entry[:4] for entry in before["trail"]]
    assert [entry[4:] for entry in carried if entry not in before["trail"]] == [
        ["in the study second; withdrawal", None]
    ]
    assert [entry[2] for entry in added] == ["erased", "restored"]

    # The older backup held neither of these two, and they are remembered all the same.
    assert "in pilot, having withdrawn since: 001, late." in newer["said"]
    assert "in second, having withdrawn since: S1." in newer["said"]
    assert newer["people"] == people
    assert newer["trail"][:-5] == older["trail"]
    assert older["traces"] == newer["traces"] == []
    assert found["id is new"]


def test_withdrawals_are_carried_between_databases_of_the_first_release(play):
    found = play("over_the_first_release", BACKUP)
    assert "in simulated, having withdrawn since: SIM01." in found["said"]
    assert found["chunks"] == 0
    assert ["owner", "erased", "participant: SIM01"] in [entry[1:4] for entry in found["trail"]]


def restore(folder, **urls):
    with Process([*MANAGE, "restore", BACKUP, "--overwrite"], folder, **urls) as command:
        return command.wait(120), command.output


def test_a_restore_refuses_to_run_over_an_embedded_server(folder):
    with Process([*MANAGE, "serve", "--port", 0], folder.parent) as server:
        server.expect("Serving at")
        code, said = restore(folder.parent)
    assert (code, "Stop all servers and workers" in said) == (1, True), said
    assert restore(folder.parent)[0] == 0


def test_a_restore_refuses_to_run_over_a_server_or_worker_elsewhere(postgres, multi_site, tmp_path):
    """They share no folder with the restore, and PostgreSQL has restarted under them."""
    import psycopg

    def shares():
        with psycopg.connect(multi_site["DATABASE_URL"]) as database:
            query = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"
            return database.execute(query).fetchone()[0]

    (elsewhere := tmp_path / "elsewhere").mkdir()
    with (
        Process([*MANAGE, "serve", "--port", 0], elsewhere, **multi_site) as server,
        Process([*MANAGE, "worker", "analysis"], elsewhere, **multi_site) as worker,
    ):
        server.expect("Listening on")
        worker.expect("Working on")
        postgres.kill()
        postgres.start()
        wait_for(lambda: shares() == 2)
        code, said = restore(tmp_path, **multi_site)
        assert code == 1
        for running in (server, worker):
            assert f"process {running.process.pid} on " in said
        worker.process.terminate()
        worker.wait()
    code, said = restore(tmp_path, **multi_site)
    assert code == 0, said


def test_no_server_starts_during_a_restore(folder, urls):
    script = (
        "import time; from bciweb import occupancy\n"
        "with occupancy.alone(): print('restoring', flush=True); time.sleep(120)"
    )
    with Process([*MANAGE, "shell", "-c", script], folder.parent, **urls) as restoring:
        restoring.expect("restoring")
        with Process([*MANAGE, "serve", "--port", 0], folder.parent, **urls) as server:
            assert server.wait() == 1
    assert "A restore is under way" in server.output
