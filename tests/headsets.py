"""Headsets that play captured bytes."""

import os
import pty
import select
import threading
import time
import tty

from devices import thinkgear

BYTES_A_SECOND = 4132


def raw_values(data):
    return [event for event in thinkgear.Parser().feed(data) if isinstance(event, int)]


def worn(data):
    """The capture of a worn headset, from its first whole second of good contact on."""
    capture = (data / "thinkgear" / "baseline.bytes").read_bytes()
    return capture[capture.index(bytes.fromhex("aaaa200200")) :]


class Terminal:
    """A pseudo-terminal that plays `data` at a headset's pace, or `speed` times that."""

    def __init__(self, data, speed=1.0):
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.played = 0
        self._data, self._speed = data, speed
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def _play(self):
        last = time.monotonic()
        while not self._stop.wait(0.02) and self.played < len(self._data):
            elapsed, last = time.monotonic() - last, time.monotonic()
            if select.select([], [self._master], [], 0)[1]:
                due = round(elapsed * BYTES_A_SECOND * self._speed)
                self.played += os.write(self._master, self._data[self.played : self.played + due])
