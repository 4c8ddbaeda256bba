"""The bridge and a real server, with trouble between them."""

import time

import pytest

from tests.bridge.parts import seconds_of
from tests.headsets import BYTES_A_SECOND, Module, raw_values
from tests.proxy import Proxy
from tests.servers import Server, wait_for
from tests.sockets import code_for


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
