"""A session's presses and selections as key presses (docs/wearer/own-headset.md)."""

import argparse
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from devices.bridge.connecting import socket_address
from devices.bridge.decisions import Decision, Listener
from devices.bridge.keyboard import Keyboard
from devices.wire import Refusal
from studies.errors import InputError

# Any later, and the key would land on something that the person did not mean.
STALE_MS = 1000
# Listed, so that a mode that is added later presses nothing.
OWN_MODES = ("free", "board", "speller")
_ASK_EVERY_S = 0.5

Proof = dict[str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keys",
        metavar="A[,B]",
        type=lambda names: names.split(","),
        help="press these keys for the first and the second switch, such as space,enter",
    )
    parser.add_argument(
        "--keys-from-stand-in",
        action="store_true",
        help="with --keys: let a simulated or replayed person press them too",
    )


def from_arguments(
    args: argparse.Namespace, tell: Callable[[str], None] = print
) -> "KeyPresser | None":
    if args.keys is not None:
        return KeyPresser(args.keys, stand_ins=args.keys_from_stand_in, tell=tell)
    if args.keys_from_stand_in:
        raise InputError("--keys-from-stand-in goes with --keys.")
    return None


class KeyPresser:
    """The first name is for switch 0 and side 0. Any thread may read and set `paused`."""

    def __init__(
        self, names: Sequence[str], *, stand_ins: bool = False, tell: Callable[[str], None] = print
    ) -> None:
        if len(names) not in (1, 2):
            raise InputError("--keys takes one key or two, such as space or space,enter.")
        self.names = tuple(name.strip().lower() for name in names)
        self.paused = False
        self._keyboard = Keyboard(self.names)
        self._stand_ins, self._tell = stand_ins, tell
        self._last_excuse: str | None = None

    def forward(self, listener: Listener) -> None:
        """Returns when the session ends."""
        heard: deque[tuple[object, ...]] = deque(maxlen=100)
        for message, age_ms in listener.with_ages():
            place = message["switch" if message["type"] == "press" else "side"]
            if place is None:
                continue
            which = (message["type"], place, message["model"], message["sample"])
            excuse = "it came twice" if which in heard else self._excuse(message, place, age_ms)
            heard.append(which)
            if excuse is None:
                self._keyboard.tap(self.names[place])
            elif excuse != self._last_excuse:
                self._tell(f"No key was pressed: {excuse}.")
            self._last_excuse = excuse

    def _excuse(self, message: Decision, place: int, age_ms: float) -> str | None:
        if message["mode"] not in OWN_MODES:
            return "this is practice"
        if message["source"] != "headset" and not self._stand_ins:
            return "the person is simulated or replayed, which needs --keys-from-stand-in"
        if place not in range(len(self.names)):
            return "--keys names none for the second switch"
        if self.paused:
            return "the keys are paused"
        # An age far below zero means that a clock has just been set, so the true one is unknown.
        if abs(age_ms) > STALE_MS:
            return "it came too late"
        return None

    @contextmanager
    def forwarding(self, server: str, proof_of: Callable[[], Proof | None]) -> Iterator[None]:
        """On a thread of its own, for one session after another.

        `proof_of` gives the current session's proof, or None. It is called on that thread whenever
        there is no session to listen to, twice a second at most.
        """
        socket_address(server, "")  # a bad address is the caller's to report
        stopping = threading.Event()
        thread = threading.Thread(
            target=self._follow, args=(server, proof_of, stopping), daemon=True
        )
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join(1)

    def _follow(
        self, server: str, proof_of: Callable[[], Proof | None], stopping: threading.Event
    ) -> None:
        spent: Proof | None = None
        trouble = ""
        while not stopping.is_set():
            if (proof := proof_of()) and proof != spent:
                listener = Listener(server, proof, self._tell)
                listener.stopping = stopping
                try:
                    self.forward(listener)
                    spent, trouble = proof, ""
                except InputError as error:
                    # A server that is still starting is tried again. A refusal is final.
                    spent = proof if isinstance(error, Refusal) else None
                    if str(error) != trouble:
                        self._tell(f"The keys have stopped. {error}")
                    trouble = str(error)
            stopping.wait(_ASK_EVERY_S)

    def pause_from_terminal(self) -> None:
        """Call on the main thread. It takes words, since the switch may itself type Enter here."""
        if hasattr(signal, "SIGTTIN"):  # which would stop a background job as it reads
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        self._tell(
            f"The switch presses {' and '.join(self.names)}. "
            "To pause that, type `pause` here and press Enter."
        )
        threading.Thread(target=self._obey_terminal, daemon=True).start()

    def _obey_terminal(self) -> None:
        for line in _typed_lines():
            if b"pause" in line:
                self.paused = True
                self._tell("The keys are paused. To go on, type `resume` and press Enter.")
            elif b"resume" in line:
                self.paused = False
                self._tell("The keys are on.")


def _typed_lines() -> Iterator[bytes]:
    """Not from sys.stdin: a thread that waits there holds a lock that Python needs to exit."""
    try:
        # On Windows, a read locks its descriptor, and a library that loads may wait for number 0.
        terminal, rest = os.dup(0), b""
    except OSError:  # it has no input
        return
    while True:
        try:
            typed = os.read(terminal, 1024)
        except OSError:  # a background job, until it is brought to the front
            time.sleep(1)
            continue
        if not typed:
            return
        *lines, rest = (rest[-1024:] + typed.lower()).split(b"\n")
        yield from lines
