"""Stamps and counters beside a signal whose rate is known: where they show that some is missing."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.text import clock
from devices.readers.text.sheet import Batch

# Counted in seconds since 1970, no recording is older than this.
UNIX_TIME_S = 1e8


class ArrivalTimes:
    """The times at which rows arrived. They come in bursts, so only a long step is a gap."""

    def __init__(self, file: InputFile, at: int, name: str, rate_hz: float, pause_s: float) -> None:
        self._file, self._at, self._name = file, at, name
        self._rate_hz, self._pause_s = rate_hz, pause_s
        self.gaps: list[int] = []
        self.dates = False
        self.unit_s = 1.0
        self._last: float | None = None
        self._steps = 0
        self._running_s = self._paused_s = 0.0

    def add(self, batch: Batch) -> NDArray[np.float64]:
        """Returns the batch's times in seconds."""
        if self._last is None:
            self.dates = batch.has_dates(self._at)
        if self.dates:
            times = clock.times_of_day(self._file, batch.cells[self._at], batch.lines)
        else:
            times = batch.numbers(self._at, self._name).astype(np.float64)
            if self._last is None:
                self.unit_s = self._unit_s(times)
            times *= self.unit_s
        before = times[0] if self._last is None else self._last
        steps = np.diff(times, prepend=before)
        if self.dates:
            steps = clock.past_midnight(steps)
            times = before + np.cumsum(steps)
        pauses = np.abs(steps) > self._pause_s
        self.gaps += (np.flatnonzero(pauses) + batch.start).tolist()
        self._steps = batch.start + len(times) - 1
        self._running_s += float(steps[~pauses].sum())
        self._paused_s += float(steps[pauses].clip(0).sum())
        self._last = float(times[-1])
        return times

    def _unit_s(self, times: NDArray[np.float64]) -> float:
        """Units lie a thousandfold apart, so only one gives a possible date, or the known rate."""
        if times[0] > UNIX_TIME_S:
            power = int(math.log(times[0] / UNIX_TIME_S, 1000))
        else:
            per_second = np.ptp(times[:100]) * self._rate_hz / len(times[:100])
            power = round(math.log(max(per_second, 1), 1000))
        name, unit_s = list(clock.UNITS.items())[min(power, len(clock.UNITS) - 1)]
        if power:
            self._file.warnings.append(f"Column {self._name} was read as {name}.")
        return unit_s

    def fits(self, rate_hz: float) -> bool:
        if len(self.gaps) > self._steps / 2:
            return False
        # The rows that were due during a pause may be lost, or may come late.
        due_s = self._steps / rate_hz
        doubt_s = clock.RATE_TOLERANCE * due_s + self._pause_s * (len(self.gaps) + 1)
        return self._running_s - doubt_s <= due_s <= self._running_s + self._paused_s + doubt_s

    def shown(self) -> str:
        seconds = self._running_s + self._paused_s
        if seconds <= 0:
            return f"column {self._name} does not advance"
        return f"column {self._name} shows {self._steps / seconds:.4g} rows a second"

    def rate_hz(self, given_hz: float | None, device: str) -> float:
        """The device's rate if the times bear it out. If not, the user must say."""
        if self.fits(self._rate_hz):
            return self._rate_hz
        if not given_hz:
            raise self._file.error(
                f"{self.shown()}, but {device} gives {self._rate_hz:g}. "
                "Give the rate with --rate HZ."
            )
        if not self.fits(given_hz):
            self._file.warnings.append(f"Read at {given_hz:g} Hz, though {self.shown()}.")
        return given_hz


class Counter:
    """A packet number that wraps round. Its range and its step differ from board to board."""

    def __init__(self, at: int = 0) -> None:
        self._at = at
        self.gaps: list[int] = []
        self._last: NDArray[Any] = np.empty(0)
        self._step, self._low, self._top = 0.0, math.inf, -math.inf

    def add(self, batch: Batch) -> None:
        counts = np.concatenate([self._last, batch.numbers(self._at, str(self._at + 1))])
        steps = np.diff(counts)
        self._low, self._top = min(self._low, counts.min()), max(self._top, counts.max())
        if not self._step and (steps > 0).any():
            self._step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
        if self._step:
            missing = steps % (self._top - self._low + self._step) > self._step
            self.gaps += (np.flatnonzero(missing) + batch.start + 1 - len(self._last)).tolist()
        self._last = counts[-1:]
