import resource
import sys

import pytest

from tests.faults.people import in_mid_calibration, release, until
from tests.servers import Server
from tests.sockets import page_socket

# The real rate is more than a busy test machine can send.
LOW_LIMITS = """
import os
os.environ["BCIWEB_MAX_HEADSETS"] = "3"
from devices.streams import load
load.FRAMES_A_SECOND = 20
from bciweb.cli import main
main()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    command = [sys.executable, "-c", LOW_LIMITS]
    with Server(tmp_path_factory.mktemp("faults"), command=command) as running:
        yield running


@pytest.fixture
def people(server):
    with in_mid_calibration(server, [server.port]) as calibrating:
        yield calibrating


def test_a_full_data_folder_acknowledges_nothing_until_there_is_room(server, people):
    pid = server.running.process.pid
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, usual[1]))
    try:
        release(people)
        until(people, lambda person: "storage" in person.delays and 4500 in person.sender.closes)
        assert all(person.acknowledged < len(person.values) for person in people)
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


def test_a_sender_past_the_rate_is_closed_and_comes_back(people):
    flooder, *others = people
    flooder.floods = True
    release(others)
    until([flooder], lambda person: 4429 in person.sender.closes)
    flooder.floods = False
    assert not any(4429 in person.sender.closes for person in others)


def test_a_full_server_turns_a_new_session_away_and_keeps_the_running_ones(server, people):
    with page_socket(server, server.new_session()) as page:
        refusal = page.hear("state")
    assert refusal["code"] == "busy"
    assert "Try again in a few minutes" in refusal["message"]


def test_text_that_postgresql_could_not_store_is_refused(server):
    for token in ("a\0b", "a\ud800b"):
        with page_socket(server, f"/s/{token}/") as page:
            assert "NUL or half a character" in page.hear("state")["message"]
