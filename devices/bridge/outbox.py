"""Frames that the server has not yet acknowledged."""

import threading
from collections import deque
from dataclasses import replace
from itertools import islice

from devices.wire import Frame, GapKind

MAX_BYTES = 64 * 1024 * 1024


class Outbox:
    """Shared by the thread that reads the headset and the one that sends.

    When it is full it keeps the old frames and drops the new, and marks that as a gap.
    """

    def __init__(self, first_sample: int, max_bytes: int = MAX_BYTES) -> None:
        self._lock = threading.Lock()
        self._frames: deque[Frame] = deque()
        self._room = max_bytes
        self._dropped = 0
        self.acknowledged = self.end = first_sample

    @property
    def backlog(self) -> int:
        return self.end - self.acknowledged

    @property
    def is_full(self) -> bool:
        return self._dropped > 0

    def add(self, frame: Frame) -> None:
        with self._lock:
            if _size(frame) > self._room:
                self._dropped += len(frame.signal) + frame.lost
                return
            if self._dropped:
                frame = replace(frame, gap=GapKind.BUFFER_FULL, lost=self._dropped + frame.lost)
            self._frames.append(replace(frame, signal=frame.signal.moved_to(self.end)))
            self._room -= _size(frame)
            self._dropped = 0
            self.end += len(frame.signal)

    def acknowledge(self, next_sample: int) -> None:
        with self._lock:
            self.acknowledged = next_sample
            while self._frames and self._frames[0].signal.stop <= next_sample:
                self._room += _size(self._frames.popleft())

    def oldest(self, count: int) -> list[Frame]:
        with self._lock:
            return list(islice(self._frames, count))


def _size(frame: Frame) -> int:
    return frame.signal.values.nbytes + frame.signal.contact.nbytes
