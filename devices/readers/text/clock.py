"""A table's time column: the rate that it shows, and where it jumps."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.spool import release
from devices.signal import MAX_RATE_HZ, MIN_RATE_HZ

_NAME = re.compile(
    r"(?:t|times?|time[ _]?stamps?|date(?:[ _]?time)?|elapsed|(?=sec|milli|ms$))"
    r"[ _(\[/]*(?:in )?(?:(?P<s>s|secs?|seconds?)|(?P<ms>ms|msecs?|millis|milliseconds?))?[)\]]?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
_HALF_DAY_S = 12 * 3600
UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
# Times are commonly rounded to this.
_ROUNDING_S = 0.001
# Samples stamped in bursts still give a rate; stamps in whole seconds do not.
_COARSEST_STEP_S = 0.2
# A headset's clock can differ from a computer's by over half a percent.
RATE_TOLERANCE = 0.02
# A long column is walked in pieces, and its usual step is taken from a sample of this size.
_PIECE = 2**19


def is_time_column(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def holds_dates(cell: str) -> bool:
    return ":" in cell


def past_midnight(steps: NDArray[Any]) -> NDArray[Any]:
    """Steps between times of day, across midnight or one o'clock on a twelve-hour clock."""
    return np.asarray((steps + _HALF_DAY_S / 2) % _HALF_DAY_S - _HALF_DAY_S / 2)


def times_of_day(
    file: InputFile, cells: Sequence[str], lines: Sequence[int]
) -> NDArray[np.float64]:
    """Only steps within a trial matter, so the order of day and month never has to be known."""
    seconds = []
    for cell, line in zip(cells, lines, strict=True):
        if not (match := _TIME_OF_DAY.search(cell)):
            raise file.error(
                f"the time {cell[:40]!r} lacks hours, minutes and seconds. "
                "Mend it, or remove the column and give --rate.",
                line,
            )
        seconds.append(
            int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
        )
    return np.array(seconds)


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    gaps: NDArray[np.int64]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clock:
    file: InputFile
    name: str
    dates: bool
    given_hz: float | None

    def timing(
        self, times: NDArray[np.float64], lines: NDArray[np.int64], trial_starts: Sequence[int]
    ) -> Timing:
        """Times may start again with each trial, so steps between trials are not looked at."""
        starts = np.array(trial_starts, np.int64)
        if len(times) == len(starts) and not self.given_hz:
            raise self.file.error(
                "no other row has this row's labels, so it shows no rate. "
                "Mend the labels, or give --rate HZ.",
                int(lines[0]),
            )
        # Chosen by chance: a regular choice could fall in step with bursts.
        chance, share = np.random.default_rng(0), _PIECE / len(times)
        steps = np.concatenate(
            [part[chance.random(len(part)) < share] for _, part in self._steps(times, starts)]
        )
        forward = steps[steps > 0]
        usual = float(np.quantile(forward, 0.9, method="lower")) if len(forward) else 0.0
        for index, part in self._steps(times, starts):
            if len(back := np.flatnonzero(part < -2 * usual)):
                raise self.file.error(
                    f"{self.name} goes back within a trial. Put the rows in recording order.",
                    int(lines[index[back[0]]]),
                )
        if not usual:
            return self._fall_back("does not advance")
        stated = self._stated_unit()
        if not stated and (forward == 1).mean() > 0.9 and steps.min() > 0:
            return self._fall_back("may count samples or milliseconds")
        unit = stated or _evident_unit(float(steps[steps <= 2 * usual].mean()))
        if not unit or usual * UNITS[unit] > _COARSEST_STEP_S:
            return self._fall_back("is too coarse to give the rate")
        jumps, total_s = [], 0.0
        for index, part in self._steps(times, starts):
            steps_s = part * UNITS[unit]
            long = steps_s > 1.5 * usual * UNITS[unit] + _ROUNDING_S
            jumps.append(index[long])
            total_s += float(steps_s[~long].sum())
        gaps = np.concatenate(jumps)
        stretches = len(starts) + len(gaps)
        rate_hz = self._rate(len(times) - stretches, total_s, stretches)
        warnings = []
        if not (stated or self.given_hz or unit == "seconds"):
            warnings.append(f"Column {self.name} states no unit and was read as {unit}.")
        if len(gaps):
            warnings.append(f"Jumps in time within a trial, marked as gaps: {len(gaps)}.")
        return Timing(rate_hz, gaps, tuple(warnings))

    def _steps(
        self, times: NDArray[Any], starts: NDArray[np.int64]
    ) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
        """Piece by piece, the rows that begin no trial and the step in time up to each."""
        for at in range(0, len(times), _PIECE):
            within = np.ones(min(_PIECE, len(times) - at), bool)
            within[starts[(starts >= at) & (starts < at + _PIECE)] - at] = False
            index = np.flatnonzero(within) + at
            steps = times[index] - times[index - 1]
            release(times)
            yield index, past_midnight(steps) if self.dates else steps

    def _stated_unit(self) -> str | None:
        match = _NAME.fullmatch(self.name)
        if self.dates or (match and match["s"]):
            return "seconds"
        return "milliseconds" if match and match["ms"] else None

    def _fall_back(self, fault: str) -> Timing:
        if not self.given_hz:
            raise self.file.error(f"column {self.name} {fault}. Give the rate with --rate HZ.")
        return Timing(self.given_hz, np.empty(0, np.int64))

    def _rate(self, steps: int, total_s: float, stretches: int) -> float:
        if total_s <= 0:
            return self._fall_back("does not advance").rate_hz
        measured = steps / total_s
        # Each unbroken stretch can be off by one rounding.
        doubt = _ROUNDING_S * stretches / total_s
        shown = round(measured) if abs(measured - round(measured)) <= doubt * measured else measured
        if self.given_hz:
            if abs(measured / self.given_hz - 1) > RATE_TOLERANCE + doubt:
                raise self.file.error(
                    f"column {self.name} shows {shown:.5g} Hz, not {self.given_hz:g}. "
                    "Leave out --rate, or remove the column if it is wrong."
                )
            return self.given_hz
        if not MIN_RATE_HZ <= shown <= MAX_RATE_HZ:
            raise self.file.error(
                f"column {self.name} shows {shown:.5g} Hz, "
                f"which is outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz."
            )
        return round(float(shown), 2)


def _evident_unit(mean_step: float) -> str | None:
    """Units lie a thousandfold apart, so at most one gives a rate that EEG is recorded at."""
    return next((unit for unit, s in UNITS.items() if 1e-4 < mean_step * s < 0.05), None)
