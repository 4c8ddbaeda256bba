"""Decisions from a real server to real pylsl inlets, and to the manual's examples."""

import re
import secrets
import sys
from contextlib import contextmanager

import pytest

from tests.announcing import announce, announcing_server
from tests.conftest import ROOT
from tests.headsets import Module, worn
from tests.lsl import loopback_pylsl
from tests.proxy import Proxy
from tests.servers import Process, wait_for
from tests.sockets import code_for, stop

SURE = {"choice": "färg", "side": 0, "reason": "sure", "sample": 61440}
SURE |= {"mode": "board", "source": "simulator", "model": 3}
NONE = SURE | {"choice": None, "side": None, "reason": "poor_contact"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    loopback_pylsl()
    with announcing_server(tmp_path_factory.mktemp("server")) as server:
        yield server


@contextmanager
def running(process):
    try:
        yield process
    finally:
        process.kill()


def example(number, server, *arguments):
    manual = (ROOT / "docs/developer/websockets.md").read_text()
    code = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[number]
    return running(Process([sys.executable, "-c", code, *arguments], server.folder))


def test_a_sending_bridge_needs_no_key_and_its_outlet_outlasts_a_cut(server, data):
    pylsl, link, name = loopback_pylsl(), server.new_session(), secrets.token_hex(4)
    with Module(worn(data), speed=1) as headset, Proxy(server.port) as proxy:
        joining = ["--server", proxy.url, "--code", code_for(server, link)]
        with running(server.bridge("--serial", headset.port, *joining, "--outlet", name)) as bridge:
            bridge.expect("Listening for decisions")
            inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0])
            inlet.open_stream(30)
            info = inlet.info(30)
            assert (info.type(), info.nominal_srate()) == ("Markers", 0)
            assert info.get_channel_labels() == list(SURE)
            rest = ["61440", "board", "simulator", "3"]

            announce(server, link, SURE)
            assert inlet.pull_sample(30)[0] == ["färg", "0", "sure", *rest]
            proxy.cut()
            bridge.expect("Lost the decisions")
            announce(server, link, SURE | {"choice": "too late to act on"})
            proxy.mend()
            wait_for(lambda: bridge.output.count("Listening for decisions") == 2)
            announce(server, link, NONE)
            assert inlet.pull_sample(30)[0] == ["", "", "poor_contact", *rest]
            inlet.close_stream()

            stop(server, link)
            assert bridge.wait() == 0
    assert "Traceback" not in bridge.output


def test_the_manuals_examples_print_each_decision(server):
    link = server.new_session()
    key = server.inside("listening_key", link=link)
    with (
        running(server.bridge("--server", server.url, "--key", key, "--outlet")) as bridge,
        example(0, server, f"ws://127.0.0.1:{server.port}/ws/decisions/", key) as by_socket,
        example(1, server) as by_lsl,
    ):
        by_socket.expect("Listening")
        # Nothing says when the inlet has subscribed.
        wait_for(lambda: announce(server, link, SURE) or "färg (simulator)" in by_lsl.output)
        announce(server, link, NONE)
        for program in (by_socket, by_lsl):
            program.expect(r"färg \(simulator\)\nno decision \(simulator\)\n")
        stop(server, link)
        by_socket.expect("This session has ended")
        assert bridge.wait() == 0


def test_a_wrong_key_or_a_server_that_is_out_of_reach_is_named(server):
    with Proxy(server.port) as proxy:
        proxy.cut()
        for url, cause in [(server.url, "opens no session"), (proxy.url, "Cannot reach")]:
            with running(server.bridge("--server", url, "--key", "wrong", "--outlet")) as bridge:
                assert (bridge.wait(), cause in bridge.output) == (1, True)
