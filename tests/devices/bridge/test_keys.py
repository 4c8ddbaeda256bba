"""Presses and selections from a real server to a real window, on a display of the test's own."""

import itertools
import os
import signal
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from websockets.exceptions import InvalidStatus

from devices.bridge import keyboard
from devices.bridge.keys import STALE_MS, KeyPresser
from studies.errors import InputError
from tests.announcing import announce, announcing_server
from tests.conftest import ROOT
from tests.desktop import own_desktop
from tests.headsets import Module, worn
from tests.lsl import loopback_pylsl
from tests.proxy import Proxy
from tests.servers import Process, wait_for
from tests.sockets import code_for, opened, page_socket, stop

LISTENING = "Listening for presses"
SAMPLES = itertools.count()
# The command, with a pipe for its terminal and a clock that is so many seconds ahead.
BRIDGE = """
import os, sys, time
os.dup2(os.open(sys.argv.pop(1), os.O_RDONLY), 0)
ahead_s, true_time = float(sys.argv.pop(1)), time.time
time.time = lambda: true_time() + ahead_s
from bciweb import cli
cli.main()
"""
FOLLOWER = """
import pathlib, sys, time
from devices.bridge.keys import KeyPresser
def proof_of():
    return {"key": key} if (key := pathlib.Path(sys.argv[2]).read_text()) else None
with KeyPresser(["f8"]).forwarding(sys.argv[1], proof_of):
    time.sleep(300)
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with announcing_server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def desktop(tmp_path):
    with own_desktop(tmp_path) as desktop:
        yield desktop


class Person:
    def __init__(self, server):
        self.server, self.link = server, server.new_session()
        self.key = server.inside("listening_key", link=self.link)

    def press(self, switch, **changes):
        self._tell("press", switch=switch, gesture="jaw", drive="muscle", mode="free", but=changes)

    def select(self, side, **changes):
        self._tell("decision", side=side, choice="song", reason="sure", mode="board", but=changes)

    def _tell(self, kind, but, **fields):
        usual = {"sample": next(SAMPLES), "source": "headset", "model": 3}
        announce(self.server, self.link, usual | fields | but, kind)


@pytest.fixture
def person(server):
    return Person(server)


def python(code, *arguments, folder, desktop):
    command = [sys.executable, "-u", "-c", code, *arguments]
    return Process(command, folder, PYTHONPATH=str(ROOT), **desktop.environment)


@pytest.fixture
def bridge(person, desktop, tmp_path):
    @contextmanager
    def running(*options, url=person.server.url, ahead_s=0):
        os.mkfifo(terminal := tmp_path / "terminal")
        proof = [] if "--code" in options else ["--key", person.key]
        arguments = [terminal, ahead_s, "bridge", "--server", url, *proof, *options]
        with (
            terminal.open("r+b", buffering=0) as typing,
            python(BRIDGE, *arguments, folder=tmp_path, desktop=desktop) as process,
        ):
            process.type = typing.write
            process.expect(LISTENING)
            yield process
        assert "Traceback" not in process.output

    return running


def test_only_a_persons_own_presses_and_selections_reach_the_window(person, desktop, bridge):
    with bridge("--keys", "Space, enter") as running:
        person.press(0, sample=-1)
        person.select(0, mode="speller")
        person.select(1)
        assert desktop.keys_until("Return") == ["space", "space", "Return"]

        person.press(0, sample=-1)
        person.select(None, choice=None, reason="unclear")
        for act in (person.press, person.select):
            for mode in ("practice", "rest", "one added later"):
                act(0, mode=mode)
            for source in ("simulator", "replay"):
                act(0, source=source)
        person.press(1)
        assert desktop.keys_until("Return") == ["Return"]
        for excuse in ("came twice", "practice", "needs --keys-from-stand-in"):
            running.expect(excuse)

        running.type(b"\n  pause\n")  # after what the switch itself has typed there
        running.expect("The keys are paused")
        person.press(0)
        running.expect("No key was pressed: the keys are paused")
        running.type(b"resume\n")
        running.expect("The keys are on")
        person.press(1)
        assert desktop.keys_until("Return") == ["Return"]

        stop(person.server, person.link)
        assert running.wait() == 0


@pytest.mark.parametrize("ahead_s", [3600, -3600])
def test_a_late_press_is_dropped_whatever_the_two_clocks_show(person, desktop, bridge, ahead_s):
    with bridge("--keys", "a,7", ahead_s=ahead_s) as running:
        running.process.send_signal(signal.SIGSTOP)
        person.press(0)
        time.sleep(1.2 * STALE_MS / 1000)
        running.process.send_signal(signal.SIGCONT)
        running.expect("came too late")
        person.press(1)
        assert desktop.keys_until("7") == ["7"]
        running.process.terminate()
        assert running.wait() == 0


def test_a_sending_bridge_presses_its_one_key_beside_the_outlet(person, desktop, bridge, data):
    loopback_pylsl()
    with Module(worn(data), speed=1) as headset, Proxy(person.server.port) as proxy:
        sending = ["--serial", headset.port, "--code", code_for(person.server, person.link)]
        options = [*sending, "--outlet", "keys", "--keys", "x", "--keys-from-stand-in"]
        with bridge(*options, url=proxy.url) as running:
            running.expect("Listening for decisions")
            proxy.cut()
            running.expect("Lost the decisions")
            person.press(0)
            proxy.mend()
            wait_for(lambda: running.output.count(LISTENING) == 2)
            person.press(1)
            running.expect("names none for the second switch")
            person.press(0, source="simulator")
            assert desktop.keys_until("x") == ["x"]


def test_a_presser_follows_one_session_after_another(person, desktop, tmp_path):
    server, current = person.server, tmp_path / "key"
    current.write_text("")
    with (
        Proxy(server.port) as proxy,
        python(FOLLOWER, proxy.url, current, folder=tmp_path, desktop=desktop) as running,
    ):

        def hand_over(person, key, number):
            current.write_text(key)
            wait_for(lambda: running.output.count(LISTENING) == number)
            person.press(0)
            assert desktop.keys_until("F8") == ["F8"]

        proxy.cut()  # as when the server is still starting
        current.write_text(person.key)
        running.expect("Cannot reach")
        proxy.mend()
        hand_over(person, person.key, 1)
        with page_socket(server, person.link) as page:
            page.say("listen")
            hand_over(person, page.hear("key")["key"], 2)
        stop(server, person.link)
        later = Person(server)
        hand_over(later, later.key, 3)


def test_each_kind_of_key_arrives_as_itself(desktop, tmp_path):
    names = [*keyboard.NAMED, "f1", "f12", "0", "9", "a", "z"]
    code = f"from devices.bridge.keyboard import *; [*map(Keyboard({names}).tap, {names})]"
    with python(code, folder=tmp_path, desktop=desktop) as running:
        assert running.wait() == 0, running.output
    wanted = "space Return Tab Escape BackSpace Up Down Left Right Home End Prior Next F1 F12"
    assert desktop.keys_until("z") == [*wanted.split(), *"09az"]


def test_a_desktop_that_closes_is_named(person, desktop, bridge):
    with bridge("--keys", "space") as running:
        desktop.screen.process.terminate()
        desktop.screen.wait()
        person.press(0)
        assert running.wait() == 1
        assert "Cannot press space: the desktop has closed" in running.output


def test_another_sites_page_cannot_open_the_socket_that_makes_presses_or_hears_them(server):
    for path in ("/ws/session/", "/ws/stream/", "/ws/decisions/"):
        with (
            pytest.raises(InvalidStatus, match="403"),
            opened(server, path, origin="https://other.example"),
        ):
            pass


@pytest.mark.parametrize(
    ("names", "platform", "environment", "cause"),
    [
        ("a,b,c", "linux", {}, "one key or two"),
        ("space,", "linux", {}, "no key called ''"),
        ("ctrl+q", "linux", {}, "no key called 'ctrl.q'.*page_down"),
        ("space", "linux", {}, "DISPLAY is not set"),
        ("space", "linux", {"WAYLAND_DISPLAY": "wayland-0"}, "Log in to an X11"),
        ("space", "win32", {}, "cannot load pynput"),
        ("space", "darwin", {}, "Privacy & Security, Accessibility"),
    ],
)
def test_what_keeps_keys_from_being_sent_is_named(monkeypatch, names, platform, environment, cause):
    # pynput is absent or an empty mock, so no display is ever opened.
    monkeypatch.setitem(
        sys.modules, "pynput.keyboard", SimpleNamespace() if platform == "darwin" else None
    )
    monkeypatch.setitem(sys.modules, "HIServices", SimpleNamespace(AXIsProcessTrusted=bool))
    monkeypatch.setattr(keyboard, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(keyboard, "os", SimpleNamespace(environ=environment))
    with pytest.raises(InputError, match=cause):
        KeyPresser(names.split(","))


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_macos_and_windows_press_through_pynput(monkeypatch, platform):
    pynput = MagicMock(Key={"enter": "Key.enter"}, KeyCode=SimpleNamespace(from_char=str.upper))
    monkeypatch.setitem(sys.modules, "pynput.keyboard", pynput)
    monkeypatch.setitem(sys.modules, "HIServices", SimpleNamespace(AXIsProcessTrusted=lambda: True))
    monkeypatch.setattr(keyboard, "sys", SimpleNamespace(platform=platform))
    keys = keyboard.Keyboard(["enter", "a"])
    keys.tap("enter")
    keys.tap("a")
    moves = [(move, *key) for move, key, _ in pynput.Controller().method_calls]
    assert moves == [(move, key) for key in ("Key.enter", "A") for move in ("press", "release")]


def test_a_display_that_cannot_be_opened_is_named(tmp_path):
    desktop = SimpleNamespace(environment={"DISPLAY": "no display", "WAYLAND_DISPLAY": ""})
    code = "from devices.bridge.keys import KeyPresser; KeyPresser(['space'])"
    with python(code, folder=tmp_path, desktop=desktop) as running:
        running.expect(r"InputError: --keys cannot open the desktop: .*no display")
