"""How busy this server process is, and how fast one sender may send."""

import time
from dataclasses import dataclass, field

from django.conf import settings

MAX_LAG_S = 1.0
# The lag is a mean over about this long, so that one slow write turns nobody away.
LAG_MEMORY_S = 10.0
# A headset sends 4 frames and 1 kB a second. The reserve lets a whole buffer catch up at once.
FRAMES_A_SECOND, BYTES_A_SECOND, RESERVE_S = 1000, 8 * 2**20, 20


@dataclass
class Load:
    senders: int = 0
    frames: int = 0
    lag_s: float = 0.0
    noted_at: float = 0.0


now = Load()


def note_stored(frames: int, lag_s: float) -> None:
    elapsed, now.noted_at = time.monotonic() - now.noted_at, time.monotonic()
    if elapsed > LAG_MEMORY_S:
        now.lag_s = 0.0
    else:
        now.lag_s += (lag_s - now.lag_s) * elapsed / LAG_MEMORY_S
    now.frames += frames


def lag_s() -> float:
    """From a frame's arrival to its being stored."""
    return now.lag_s if time.monotonic() - now.noted_at < LAG_MEMORY_S else 0.0


def is_full() -> bool:
    return bool(now.senders >= settings.MAX_HEADSETS or lag_s() > MAX_LAG_S)


@dataclass
class Allowance:
    """A token bucket, counted in seconds at the highest rate."""

    left_s: float = RESERVE_S
    at: float = field(default_factory=time.monotonic)

    def take(self, size: int) -> bool:
        elapsed, self.at = time.monotonic() - self.at, time.monotonic()
        self.left_s = min(RESERVE_S, self.left_s + elapsed)
        self.left_s -= max(1 / FRAMES_A_SECOND, size / BYTES_A_SECOND)
        return self.left_s >= 0
