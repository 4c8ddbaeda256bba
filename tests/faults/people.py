"""Participants who calibrate over real sockets, and come back as a page and a sender would."""

import json
import secrets
import threading
import time
from contextlib import contextmanager, suppress
from itertools import cycle

from websockets.exceptions import ConnectionClosed, WebSocketException
from websockets.sync.client import connect

from devices.simulator.extremes import unmistakable
from tests.conftest import ADAPTIVE
from tests.servers import wait_for
from tests.sockets import STREAM, frame

RATE, HELD_IN_TRIAL, PATIENCE_S = 512, 3, 300


class Line:
    """A socket that connects again, to the next server, whenever it has been closed."""

    def __init__(self, ports, path, hello):
        self._ports, self._path, self._hello = cycle(ports), path, hello
        self._socket, self.ready, self.closes = None, False, []

    def say(self, kind, **fields):
        self.send(json.dumps({"type": kind, **fields}))

    def send(self, data):
        with suppress(ConnectionClosed):  # the next read tells
            self._socket.send(data)

    def heard(self):
        try:
            if self._socket is None:
                address = f"ws://127.0.0.1:{next(self._ports)}{self._path}"
                options = {"open_timeout": 60, "ping_interval": None, "proxy": None}
                self._socket = connect(address, **options).__enter__()
                self.say("hello", **self._hello())
            with suppress(TimeoutError):
                while True:
                    yield json.loads(self._socket.recv(0.01))
        except (OSError, WebSocketException) as error:
            self.closes.append(getattr(getattr(error, "rcvd", None), "code", None))
            self.close()
            time.sleep(0.25)

    def close(self):
        if self._socket:
            self._socket.close()
        self._socket, self.ready = None, False


class Participant(threading.Thread):
    """It waits halfway through one trial until `go` is set."""

    def __init__(self, link, page_ports, sender_ports, day):
        super().__init__(daemon=True)
        self.link, self.person = link, unmistakable(0, day=day)
        self.held, self.go, self.leave = (threading.Event() for _ in range(3))
        self.reads_page, self.floods, self.error = True, False, None
        self.state, self.code, self.delays = {}, None, []
        self.values, self.acknowledged = [], 0
        self._sent, self._said = 0, set()
        page = {"token": link.split("/")[-2], "page": secrets.token_hex(8)}
        sender = {"version": 1, "sender": secrets.token_hex(16), "stream": STREAM}
        self.page = Line(page_ports, "/ws/session/", lambda: page | {"again": bool(self.state)})
        self.sender = Line(sender_ports, "/ws/stream/", lambda: sender | {"code": self.code})

    def run(self):
        try:
            while not self.leave.is_set() and not self._is_done():
                if self.reads_page:
                    self._follow_page()
                if self.code:
                    self._stream()
        except Exception as error:
            self.error = error
        finally:
            self.page.close()
            self.sender.close()

    def _is_done(self):
        ended = self.state.get("state") not in (None, "waiting", "running")
        return ended and self.acknowledged == len(self.values)

    def _follow_page(self):
        for message in self.page.heard():
            if message["type"] == "state":
                self._said = self._said if self.page.ready else set()
                self.state, self.page.ready = message, True
            elif message["type"] == "code":
                self.code = message["code"]
            elif message["type"] == "delay":
                self.delays.append(message["cause"])
            elif message["type"] == "error":
                assert (message["code"], self.state) == ("busy", {}), message
        if self.page.ready:
            self._act(self.state)

    def _act(self, state):
        if not self.code:
            self._once("code")
        elif state["state"] == "waiting" and state["stream"]:
            self._once("start")
        elif state["step"] and not state["trial"]:
            self._once("begin", cue=state["cue"], sample=len(self.values))
        elif state["step"]:
            stop, done = state["trial"]["stop"], state["trials_done"]
            if len(self.values) < stop:
                seconds = (stop - len(self.values)) / RATE
                signal = self.person.perform(state["step"]["task"], seconds, 9 * done)
                self.values += signal.values[:, 0].tolist()
            if done >= HELD_IN_TRIAL and not self.go.is_set():
                self.held.set()
            else:
                self._once("end", cue=state["cue"])

    def _once(self, kind, **fields):
        if (key := (kind, fields.get("cue"))) not in self._said:
            self._said.add(key)
            self.page.say(kind, **fields)

    def _stream(self):
        for message in self.sender.heard():
            assert message["type"] != "error", message
            assert message["next_sample"] >= self.acknowledged, "acknowledged samples were lost"
            self.acknowledged = message["next_sample"]
            if message["type"] == "welcome":
                self._sent, self.sender.ready = self.acknowledged, True
        kept_back = 2 * RATE if self.held.is_set() and not self.go.is_set() else 0
        while self.sender.ready and self._sent < len(self.values) - kept_back:
            part = self.values[self._sent : self._sent + RATE]
            self.sender.send(frame(self._sent, part))
            self._sent += len(part)
        if self.floods and self.sender.ready:
            for _ in range(50):
                self.sender.send(frame(0, self.values[:RATE]))


def until(people, condition):
    def holds():
        for person in people:
            if person.error:
                raise person.error
        return all(map(condition, people))

    wait_for(holds, PATIENCE_S)


def release(people):
    for person in people:
        person.go.set()


@contextmanager
def in_mid_calibration(server, ports):
    """Three sessions, each halfway through a trial. Afterwards, all must end without harm."""
    links = [server.new_session(tasks=["color", "song"], **ADAPTIVE) for _ in range(3)]
    # With two servers, a page and its sender begin on different ones.
    orders = [(ports, ports[::-1]), (ports[::-1], ports), (ports, ports[::-1])]
    people = [Participant(link, *orders[day], day) for day, link in enumerate(links)]
    try:
        for person in people:
            person.start()
        until(people, lambda person: person.held.is_set())
        yield people
        release(people)
        until(people, lambda person: not person.is_alive())
        for person in people:
            _assert_unharmed(server, person)
    finally:
        for person in people:
            person.leave.set()


def _assert_unharmed(server, person):
    assert person.error is None
    record, replayed, stored, samples = (
        server.inside(name, link=person.link)
        for name in ("record", "replayed", "stored_once", "samples")
    )
    assert [row[0] for row in samples] == person.values
    starts, stops = zip(*stored["chunks"], strict=True)
    assert [*starts, len(person.values)] == [0, *stops]
    assert record["gaps"] == []
    assert record["state"] == person.state["state"] == "calibrated"
    assert (record["steps"], record["model"]) == (replayed["steps"], replayed["model"])
    kept = [trial["step"] for trial in record["trials"] if trial["state"] == "kept"]
    assert len(set(kept)) == len(kept) == person.state["trials_done"] > HELD_IN_TRIAL
    assert record["recorded_s"] == 4 * len(kept)
    assert len(set(stored["models"])) == len(stored["models"]) > 0
