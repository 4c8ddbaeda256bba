import time
from urllib.error import HTTPError
from urllib.request import urlopen

import psycopg
import pytest

from tests.cluster import Cluster
from tests.faults.people import PATIENCE_S, in_mid_calibration, release, until
from tests.servers import wait_for


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture
def people(cluster):
    with in_mid_calibration(cluster, cluster.ports) as calibrating:
        yield calibrating


def test_sessions_move_to_the_other_server_when_one_is_killed(cluster, people):
    release(people)
    cluster.kill("web0")
    try:
        until(people, lambda person: not person.is_alive())
    finally:
        cluster.start("web0")
    assert any(person.page.closes for person in people)


def test_a_worker_killed_in_mid_task_leaves_no_half_step(cluster, people):
    blocked = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'calibration_step'::regclass"
    with psycopg.connect(cluster.postgres.url) as database:
        # The worker gets as far as having saved the trial, and waits to note the step.
        database.execute("LOCK TABLE calibration_step IN EXCLUSIVE MODE")
        release(people)
        wait_for(lambda: database.execute(blocked).fetchone(), PATIENCE_S)
        cluster.kill("live")
    try:
        until(people, lambda person: "slow" in person.delays)
    finally:
        cluster.start("live")
    until(people, lambda person: person.delays[-1] is None)


def test_signal_is_stored_while_redis_is_down_and_sessions_go_on_when_it_is_empty(cluster, people):
    closes = [list(person.sender.closes) for person in people]
    cluster.kill("redis")
    try:
        release(people)
        until(people, lambda person: person.acknowledged == len(person.values))
        until(people, lambda person: "slow" in person.delays)
        with urlopen(people[0].link, timeout=PATIENCE_S) as page:
            assert page.status == 200
    finally:
        cluster.start("redis")
    until(people, lambda person: not person.is_alive())
    assert [person.sender.closes for person in people] == closes


def test_nothing_acknowledged_is_lost_when_postgresql_crashes(cluster, people):
    cluster.kill("postgres")
    try:
        release(people)
        until(people, lambda person: "storage" in person.delays and 4500 in person.sender.closes)
        assert all(person.acknowledged < len(person.values) for person in people)
    finally:
        cluster.start("postgres")


def test_tasks_that_are_delivered_twice_count_once(cluster, people):
    release(people)
    deadline = time.monotonic() + PATIENCE_S
    while any(person.is_alive() for person in people):
        assert time.monotonic() < deadline
        cluster.inside("deliver_twice", links=[person.link for person in people])
        before = [person.state["cue"] for person in people]
        wait_for(
            lambda before=before: (
                [person.state["cue"] for person in people] != before
                or not any(person.is_alive() for person in people)
            ),
            PATIENCE_S,
        )


def test_a_page_that_stops_reading_holds_up_nobody(people):
    stalled, *others = people
    stalled.reads_page = False
    release(people)
    until(others, lambda person: not person.is_alive())
    until([stalled], lambda person: person.acknowledged == len(person.values))
    assert stalled.state["state"] == "running"
    stalled.reads_page = True


def test_requests_leave_no_connection_open(cluster):
    link = cluster.new_session()
    count = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'"
    for _ in range(20):
        urlopen(link, timeout=PATIENCE_S).close()
    with pytest.raises(HTTPError, match="404"):
        urlopen(f"{cluster.url}/s/a%00b/", timeout=PATIENCE_S)
    with psycopg.connect(cluster.postgres.url, autocommit=True) as database:
        assert database.execute(count).fetchone()[0] < 15
