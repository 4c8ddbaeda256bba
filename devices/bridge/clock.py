import math
import time
from collections import deque

_JUMP_MS = 100


def now_ms() -> float:
    """Before Python 3.13, `monotonic` moves in steps of 16 ms on Windows."""
    return time.perf_counter() * 1000


class ServerClock:
    """The server's time, from pings. The quickest trip each way was the least delayed."""

    def __init__(self) -> None:
        self._trips: deque[tuple[float, float]] = deque(maxlen=120)

    def __len__(self) -> int:
        return len(self._trips)

    def note(self, sent_ms: float, server_ms: float, received_ms: float) -> None:
        there, back = server_ms - sent_ms, received_ms - server_ms
        # No trip takes less than no time, so one that seems to is from before a clock jumped.
        if any(min(out + back, there + home) < -_JUMP_MS for out, home in self._trips):
            self._trips.clear()
        self._trips.append((there, back))

    def latest(self, local_ms: float) -> float:
        """The most that the server's clock can show, however unevenly the pings were delayed."""
        return local_ms + min((there for there, _ in self._trips), default=math.inf)

    def of(self, local_ms: float) -> float:
        """0 until the first ping has come back."""
        if not self._trips:
            return 0.0
        there, back = map(min, zip(*self._trips, strict=True))
        return float(local_ms + (there - back) / 2)
