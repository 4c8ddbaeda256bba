"""The bridge and a real server, with trouble between them."""

import time
from contextlib import contextmanager

import pytest

from devices.wire import GapKind
from tests.devices.bridge.parts import seconds_of
from tests.headsets import BYTES_A_SECOND, Module, raw_values
from tests.proxy import Proxy
from tests.servers import Server, wait_for
from tests.sockets import code_for, frame, opened, page_socket, sender_socket


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


def assert_all_is_stored_despite(trouble, server, url, capture, speed):
    link = server.new_session()
    with Module(capture, speed=speed) as headset:
        code = code_for(server, link)
        bridge = server.bridge("--serial", headset.port, "--server", url, "--code", code)
        try:
            bridge.expect("Joined the session")
            joined_at = headset.played
            wait_for(lambda: headset.played > joined_at + BYTES_A_SECOND * speed / 2)
            assert headset.played < len(capture)
            trouble()
            bridge.expect("The server is back")
            # The capture has run out.
            bridge.expect("has sent nothing")
            bridge.process.terminate()
            assert bridge.wait() == 0
        finally:
            bridge.kill()
    assert "The server has everything" in bridge.output
    assert [value for [value] in server.inside("samples", link=link)] == raw_values(capture)
    assert server.inside("record", link=link)["gaps"] == []


def test_nothing_is_lost_when_the_socket_is_cut_for_30_seconds(server, data):
    with Proxy(server.port) as proxy:

        def cut():
            proxy.cut()
            time.sleep(30)
            proxy.mend()

        assert_all_is_stored_despite(cut, server, proxy.url, seconds_of(data, 0, 32), speed=1)


def test_nothing_is_lost_when_the_server_is_killed_and_restarted(server, data):
    def restart():
        server.kill()
        server.start()

    assert_all_is_stored_despite(restart, server, server.url, seconds_of(data, 0, 20), speed=4)


@contextmanager
def bridged(server, link, url, capture):
    with Module(capture) as headset:
        options = ("--serial", headset.port, "--server", url, "--code", code_for(server, link))
        with server.bridge(*options) as bridge:
            wait_for(lambda: server.inside("record", link=link)["source"] and stored(server, link))
            yield bridge


def stored(server, link):
    return server.inside("stored_samples", links=[link])[0]


def test_what_was_recorded_before_an_end_in_an_outage_is_kept(server, data):
    link, capture = server.new_session(), seconds_of(data, 0, 60)
    with Proxy(server.port) as proxy, bridged(server, link, proxy.url, capture) as bridge:
        proxy.cut()
        cut_at, before = time.monotonic(), stored(server, link)
        time.sleep(3)
        server.inside("end", link=link)
        cut_s = time.monotonic() - cut_at
        time.sleep(3)
        proxy.mend()
        assert bridge.wait() == 0
    assert "The session has ended. A researcher ended it." in bridge.output
    values = [value for [value] in server.inside("samples", link=link)]
    assert values == raw_values(capture)[: len(values)]
    assert 2 < (len(values) - before) / 512 < cut_s + 1.5


def test_the_bridge_tells_when_no_page_is_present_and_exits_though_its_headset_is_silent(
    server, data
):
    link = server.new_session()
    with bridged(server, link, server.url, seconds_of(data, 0, 8)) as bridge:
        server.inside("let_minutes_pass", link=link, minutes=5)
        bridge.expect("no longer stored")
        with page_socket(server, link) as page:
            bridge.expect("being stored again")
            bridge.expect("has sent nothing")
            page.say("stop")
            assert bridge.wait() == 0
    assert "The participant finished it." in bridge.output
    assert [gap["kind"] for gap in server.inside("record", link=link)["gaps"]] == [GapKind.NO_PAGE]


def test_a_page_that_stayed_through_a_long_outage_saves_the_buffer_that_arrives_before_it(server):
    link = server.new_session()
    hello = {"token": link.split("/")[-2], "page": "the same page"}
    with opened(server, "/ws/session/") as page:
        page.say("hello", **hello)
        with sender_socket(server, "outlasting", page.code()) as sender:
            sender.socket.send(frame(0, [1]))
            sender.hear("ack")
    time.sleep(0.5)  # the page's leaving is noted
    server.inside("let_minutes_pass", link=link, minutes=10)
    with sender_socket(server, "outlasting") as sender, opened(server, "/ws/session/") as page:
        sender.socket.send(frame(1, [2]))
        time.sleep(1)
        page.say("hello", **hello, again=True)
        assert sender.hear("ack") == {"type": "ack", "next_sample": 2}
    assert server.inside("samples", link=link) == [[1], [2]]
