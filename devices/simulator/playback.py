"""Plays simulated or recorded trials as one continuous stream."""

from collections import deque
from collections.abc import Callable

from devices.signal import Signal, join


class Playback:
    """Its time is its sample count. Between cues it plays whatever `filler` gives."""

    def __init__(self, position: int, filler: Callable[[], Signal]) -> None:
        self.position = position
        self._filler = filler
        self._queue: deque[Signal] = deque()

    def cue(self, start: int, signal: Signal) -> None:
        """Play `signal` from sample `start` on, in place of anything queued past that."""
        lead_in = [self._peek(start - self.position)] if start > self.position else []
        self._queue = deque([*lead_in, signal.moved_to(start)])

    def clear(self) -> None:
        self._queue.clear()

    def take(self, count: int) -> Signal:
        taken = self._peek(count)
        self.position += count
        while self._queue and self._queue[0].stop <= self.position:
            self._queue.popleft()
        return taken

    def _peek(self, count: int) -> Signal:
        stop = self.position + count
        while (end := self._queue[-1].stop if self._queue else self.position) < stop:
            self._queue.append(self._filler().moved_to(end))
        return join([part.cut(self.position, stop) for part in self._queue if part.start < stop])
