"""The bridge in this process, with short waits and a server that is only a list."""

import time
from contextlib import closing

import numpy as np
import pytest

from devices.bridge.outbox import Outbox
from devices.bridge.relay import relay
from devices.bridge.watchdog import Patience
from devices.headsets.headset import LinkError
from devices.headsets.serial_port import SerialHeadset, Waits
from devices.wire import Refusal
from tests.headsets import BYTES_A_SECOND, worn

# For a device that will stream: waiting ends when it does, so these can be long.
PATIENT = Waits(first_s=20, baud_s=20, command_s=0.2, pairing_s=20)
# For one that never will.
BRIEF = Waits(first_s=0.4, baud_s=0.4, command_s=0.2, pairing_s=0.4)
QUICK = Patience(stall_s=0.6, retry_s=(0.01, 0.02), drain_s=0.05)


def seconds_of(data, start, stop):
    """Whole cycles of the worn capture, each beginning with its summary."""
    return worn(data)[start * BYTES_A_SECOND : stop * BYTES_A_SECOND]


def on_port(module, model=None, waits=PATIENT):
    return SerialHeadset(module.port, model, waits=waits)


def pieces_from(headset, count):
    pieces, deadline = [], time.monotonic() + 30
    with closing(headset):
        headset.description = headset.open()
        while sum(len(piece.values) for piece in pieces) < count:
            assert time.monotonic() < deadline, "gave up waiting"
            pieces += headset.read()
    return pieces


def values_of(pieces):
    return np.concatenate([piece.values for piece in pieces])[:, 0].tolist()


def gaps_of(pieces):
    starts = np.cumsum([0, *(len(piece.values) for piece in pieces)]).tolist()
    return [(at, p.gap, p.lost) for at, p in zip(starts, pieces, strict=False) if p.gap]


def refusal_of(headset):
    with closing(headset), pytest.raises(LinkError) as caught:
        headset.open()
    return str(caught.value)


class Screen:
    def __init__(self):
        self.told, self.line = [], ""

    def tell(self, message):
        self.told.append(message)

    def show(self, line):
        self.line = line()


class Session:
    """Stands in for the uplink. It ends once it has been given `count` samples."""

    connected = storing = True

    def __init__(self, count):
        self.outbox, self.frames, self.screen = Outbox(0), [], Screen()
        self._count, self._pumps_left = count, 2

    def run(self, headset, patience=QUICK):
        self._deadline = time.monotonic() + 120
        relay(headset, self, "code", self.screen, patience)
        return self

    def join(self, code, description):
        pass

    def add(self, frame):
        self.outbox.add(frame)
        self.store(frame)

    def store(self, frame):
        self.frames.append(frame)
        self.outbox.acknowledge(self.outbox.end)

    def pump(self):
        assert time.monotonic() < self._deadline, f"gave up waiting: {self.screen.told}"
        time.sleep(0.01)
        # One more round lets the status catch up.
        self._pumps_left -= self.outbox.acknowledged >= self._count
        if not self._pumps_left:
            raise Refusal("closed", "Ended.")

    def close(self):
        pass

    @property
    def values(self):
        return values_of([frame.signal for frame in self.frames])

    @property
    def gaps(self):
        return [(frame.signal.start, frame.gap, frame.lost) for frame in self.frames if frame.gap]

    @property
    def said(self):
        return "\n".join(self.screen.told)
