import time
from collections import deque


def now_ms() -> float:
    return time.monotonic() * 1000


class ServerClock:
    """The server's time, from pings. The quickest trip each way was the least delayed."""

    def __init__(self) -> None:
        self._trips: deque[tuple[float, float]] = deque(maxlen=120)

    def __len__(self) -> int:
        return len(self._trips)

    def note(self, sent_ms: float, server_ms: float, received_ms: float) -> None:
        self._trips.append((server_ms - sent_ms, received_ms - server_ms))

    def of(self, local_ms: float) -> float:
        """0 until the first ping has come back."""
        if not self._trips:
            return 0.0
        there, back = map(min, zip(*self._trips, strict=True))
        return float(local_ms + (there - back) / 2)
