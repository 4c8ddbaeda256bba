"""Stamps and counters beside a signal whose rate is known: where they show that some is missing."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.text import clock
from devices.readers.text.parser import Batch

# Counted in seconds since 1970, no recording is older than this.
UNIX_TIME_S = 1e8
# A counter that gets beyond this does not wrap round.
_WIDEST_WRAP = 2**16
# A Ganglion counts from 0 to 100, or from 100 or 101 to 199 or 200, and may put a 0 before that.
_GANGLION_TOP = 200
_GANGLION_STEPS = ((0, 101), (199, 100))


class ArrivalTimes:
    """The times at which rows arrived. They come in bursts, so only a long step is a gap."""

    def __init__(self, file: InputFile, at: int, name: str, rate_hz: float, pause_s: float) -> None:
        self._file, self._at, self._name = file, at, name
        self._rate_hz, self._pause_s = rate_hz, pause_s
        self.gaps: list[int] = []
        self.dates = False
        self.unit_s = 1.0
        self._last: float | None = None
        self._steps = self._skips = 0
        self._running_s = self._paused_s = 0.0

    def add(self, batch: Batch, skips: Sequence[int] = ()) -> NDArray[np.float64]:
        """Returns the batch's times in seconds.

        skips: its rows before which a counter skips. Those steps would make the rate seem lower.
        """
        if self._last is None:
            self.dates = batch.has_dates(self._at)
        if self.dates:
            times = batch.times_of_day(self._at)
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
        places = np.array(skips, np.int64) - batch.start
        self._skips += int((~pauses[places]).sum())
        pauses[places] = True
        self._steps = batch.start + len(times) - 1
        self._running_s += float(steps.sum(where=~pauses))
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

    @property
    def rows_a_second(self) -> float:
        """Pauses are left out, unless most steps are pauses."""
        if self._running_s > 0 and len(self.gaps) <= self._steps / 2:
            return (self._steps - len(self.gaps) - self._skips) / self._running_s
        return self._steps / self._paused_s if self._paused_s else math.inf

    def rate_hz(
        self, given_hz: float | None, device: str, others_hz: Sequence[float] = ()
    ) -> float:
        """The device's rate that the times bear out best. If there is none, the user must say."""
        rates = (self._rate_hz, *others_hz)
        if fitting := list(filter(self.fits, rates)):
            nearest = min(fitting, key=lambda hz: abs(hz - self.rows_a_second))
            return given_hz if given_hz and given_hz in fitting else nearest
        if not given_hz:
            raise self._file.error(
                f"{self.shown()}, but {device} gives {' or '.join(f'{hz:g}' for hz in rates)}. "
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
            odd = np.flatnonzero((steps < 0) | (steps > self._step))
            if self._top <= _WIDEST_WRAP:
                odd = odd[steps[odd] % (self._top - self._low + self._step) > self._step]
            for before, after in _GANGLION_STEPS if self._top <= _GANGLION_TOP else ():
                odd = odd[(counts[odd] != before) | (counts[odd + 1] != after)]
            self.gaps += (odd + batch.start + 1 - len(self._last)).tolist()
        self._last = counts[-1:]
