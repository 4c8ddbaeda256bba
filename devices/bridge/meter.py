"""Counts what a headset delivers."""

from collections import deque
from statistics import linear_regression

from devices.headsets.headset import OFF_HEAD, Piece

OFF_HEAD_HINT = (
    "The headset has no skin contact. Put the sensor on the bare forehead and the clip on the "
    "earlobe; if that does not help, try a fresh battery."
)
_POINTS = 200


class Meter:
    """The rate is that of about the last `window_s` in which samples came."""

    def __init__(self, window_s: float = 10.0, warm_up_s: float = 1.0) -> None:
        self.samples = 0
        self.lost_samples = 0
        self.gaps = 0
        self._step_s, self._warm_up_s = window_s / _POINTS, warm_up_s
        self._points: deque[tuple[float, int]] = deque(maxlen=_POINTS)
        self._first_s: float | None = None

    def add(self, pieces: list[Piece], now_s: float) -> None:
        if not pieces:
            return
        for piece in pieces:
            self.samples += len(piece.values)
            self.lost_samples += piece.lost
            self.gaps += bool(piece.gap)
        if self._first_s is None:
            self._first_s = now_s
        # A link begins with a burst of what was queued before it opened.
        warm = now_s - self._first_s >= self._warm_up_s
        if warm and (not self._points or now_s - self._points[-1][0] >= self._step_s):
            self._points.append((now_s, self.samples))

    def restart(self) -> None:
        self._points.clear()
        self._first_s = None

    @property
    def rate_hz(self) -> float | None:
        # A copy, because another thread adds to them.
        points = self._points.copy()
        if len(points) < 2:
            return None
        # Arrival is bursty, so a line through all points is steadier than one through the ends.
        return linear_regression([s for s, _ in points], [n for _, n in points]).slope


def contact_in_words(contact: int | None) -> str:
    if contact is None:
        return "unknown"
    if contact >= OFF_HEAD:
        return "off the head"
    return f"poor ({contact})" if contact else "good"
