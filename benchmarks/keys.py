"""From the sample that completes a press to its key event, with nothing else on the server.

A simulated person's bytes go through a serial port to `bciweb bridge --keys`, whose keys go to a
window on an X display of the benchmark's own.
"""

import time
from bisect import bisect_left
from statistics import median

import numpy as np

from benchmarks import rig
from devices.simulator import population
from tests import headsets
from tests.desktop import own_desktop
from tests.servers import MANAGE, Process
from tests.sockets import page_socket

GESTURES, GESTURE_S, BETWEEN_S = 12, 2, 3
# The bridge starts, the headset is put on, and the detector learns its resting level.
OFF_HEAD_S, LEAD_IN_S = 6, 12
SECOND, SAMPLE_BYTES, SUMMARY_BYTES = 512, 8, 36


class _Timed(headsets.Terminal):
    """Notes when each byte went into the port."""

    def __init__(self, data: bytes) -> None:
        self.log: list[tuple[int, float]] = []
        super().__init__(data)

    @property
    def played(self) -> int:
        return self.log[-1][0]

    @played.setter
    def played(self, count: int) -> None:
        self.log.append((count, time.monotonic()))

    def time_of(self, sample: int) -> float:
        count = SAMPLE_BYTES * (sample + 1) + SUMMARY_BYTES * (sample // SECOND)
        return self.log[bisect_left(self.log, (count, 0))][1]


def run() -> dict[str, object]:
    parts = [("idle", LEAD_IN_S), *[("eyebrows", GESTURE_S), ("idle", BETWEEN_S)] * GESTURES]
    person = population.draw(0)
    takes = [
        person.perform(doing, s, 0, take).values[:, 0] for take, (doing, s) in enumerate(parts)
    ]
    values = np.concatenate(takes)
    data, pressed = rig.as_bytes(values, OFF_HEAD_S), []
    with rig.server() as server, own_desktop(server.folder) as desktop:
        link = server.new_session()
        with page_socket(server, link) as page, _Timed(data) as headset:
            options = ["--serial", headset.port, "--server", server.url, "--code", page.code()]
            command = [*MANAGE, "bridge", *options, "--keys", "space"]
            with Process(command, server.folder, **desktop.environment) as bridge:
                bridge.expect("Listening for presses")
                page.say("press_default", task="eyebrows")
                while headset.played < len(data):
                    pressed += [time.monotonic()] * (desktop.presses - len(pressed))
                    time.sleep(0.001)
            if len(pressed) < 0.75 * GESTURES:
                raise RuntimeError(f"{GESTURES} gestures pressed only {len(pressed)} keys.")
            samples = [page.hear("press")["sample"] for _ in pressed]
        stored = np.array(server.inside("samples", link=link)[:SECOND], values.dtype)
    # The bridge's first sample is whichever came as it opened the port.
    missed = values.tobytes().index(stored.tobytes()) // values.itemsize
    delays_ms = [
        1000 * (at - headset.time_of(missed + sample))
        for at, sample in zip(pressed, samples, strict=True)
    ]
    found = {"keys": len(delays_ms), "median": median(delays_ms), "worst": max(delays_ms)}
    return {"press_to_key_ms": {name: round(value) for name, value in found.items()}}
