"""A session's decisions as a Lab Streaming Layer marker stream."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from devices.bridge.decisions import FIELDS, VERSION, Listener
from devices.headsets.lsl import load_pylsl
from studies.errors import InputError

DEFAULT_NAME = "bciweb decisions"
LONGEST_NAME = 100


class MarkerOutlet:
    """One text channel for each field of a decision, with the choice first. Null is empty."""

    def __init__(self, name: str) -> None:
        if not (name.strip() and name.isprintable() and len(name) <= LONGEST_NAME):
            raise InputError(f"--outlet takes a name of 1 to {LONGEST_NAME} printable characters.")
        pylsl = load_pylsl()
        # With the same source id, an inlet carries on by itself after the bridge is restarted.
        source = f"bciweb:{socket.gethostname()}:{name}"
        info = pylsl.StreamInfo(
            name, "Markers", len(FIELDS), pylsl.IRREGULAR_RATE, "string", source
        )
        info.desc().append_child_value("version", str(VERSION))
        channels = info.desc().append_child("channels")
        for label in FIELDS:
            channels.append_child("channel").append_child_value("label", label)
        try:
            self._outlet = pylsl.StreamOutlet(info)
        except RuntimeError as error:
            raise InputError(f"Cannot open the LSL outlet {name}. Is a firewall on?") from error

    def forward(self, listener: Listener) -> None:
        for decision in listener.decisions():
            values = (decision[name] for name in FIELDS)
            self._outlet.push_sample(["" if value is None else str(value) for value in values])

    @contextmanager
    def forwarding(self, listener: Listener, tell: Callable[[str], None]) -> Iterator[None]:
        """On a thread of its own, since trouble with the outlet must never stop the signal."""

        def forward() -> None:
            try:
                self.forward(listener)
            except InputError as error:
                tell(f"The outlet has stopped. {error}")

        thread = threading.Thread(target=forward, daemon=True)
        thread.start()
        try:
            yield
        finally:
            listener.stopping.set()
            thread.join(1)
