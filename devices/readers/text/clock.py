"""A table's time column: the rate that it shows, and where it jumps."""

import math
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
_PIECE = 2**17
# Stamps of a packet that was late can lie this far behind those of the packet before it.
_LONGEST_JITTER_S = 0.25
_COMMON_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)


def is_time_column(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def holds_dates(cell: str) -> bool:
    return ":" in cell


def past_midnight(steps: NDArray[Any]) -> NDArray[Any]:
    """Steps between times of day, across midnight or one o'clock on a twelve-hour clock."""
    return np.asarray(steps - np.rint(steps / _HALF_DAY_S) * _HALF_DAY_S)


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


def aligned_times_of_day(cells: NDArray[np.bytes_]) -> NDArray[np.float64] | None:
    """The same for a whole column at once, if its colons lie one above the other."""
    at = cells[0].find(b":")
    if not 1 <= at < cells.itemsize - 7:
        return None
    text = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
    # One row for each place, from the tens of hours on. What is no digit comes to more than 9.
    places = np.ascontiguousarray(text[:, max(at - 2, 0) : at + 16].T) - np.uint8(ord("0"))
    tens = np.where(places[0] <= 9, places[0], 0) if at > 1 else 0
    places = places[min(at - 1, 1) :]
    if (places[[1, 4]] != ord(":") - ord("0")).any() or (places[[0, 2, 3, 5, 6]] > 9).any():
        return None
    whole = (tens * 10 + places[0]).astype(np.int32) * 3600
    whole += (places[2] * 10 + places[3]).astype(np.int32) * 60 + (places[5] * 10 + places[6])
    seconds: NDArray[np.float64] = whole.astype(np.float64)
    going = (text[:, at + 6] == ord(".")) | (text[:, at + 6] == ord(","))
    for power, digits in enumerate(places[8:], 1):
        going &= digits <= 9
        if not going.any():
            break
        seconds += digits * going / 10.0**power
    return seconds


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
            [
                part if share >= 1 else chance.choice(part, math.ceil(share * len(part)))
                for _, part in self._steps(times, starts)
            ]
        )
        steps = steps[~np.isnan(steps)]
        if (steps < 0).sum() > 0.4 * len(steps):
            at, part = next(p for p in self._steps(times, starts) if (p[1] < 0).any())
            raise self.file.error(
                f"{self.name} goes back as often as forward, so the rows seem to have been "
                "sorted by another column. Read the file as it was recorded.",
                int(lines[at + (part < 0).argmax()]),
            )
        if not (usual := _usual_step(steps)):
            return self._fall_back("does not advance")
        stated = self._stated_unit()
        if not stated and (steps == 1).mean() > 0.9 and steps.min() > 0:
            return self._fall_back("may count samples or milliseconds")
        unit = stated or _evident_unit(float(steps[np.abs(steps) <= 2 * usual].mean()))
        if not unit or usual * UNITS[unit] > _COARSEST_STEP_S:
            return self._fall_back("is too coarse to give the rate")
        unit_s = UNITS[unit]
        earliest = -max(_LONGEST_JITTER_S / unit_s, 2 * usual)
        back = steps[(steps < 0) & (steps >= earliest)]
        # Stamps that fall behind by so much also leap ahead by so much, with nothing lost.
        jitter = usual - float(back.min()) if len(back) else 0.0
        longest = 1.5 * (usual + jitter) + _ROUNDING_S / unit_s
        jumps, total = [], 0.0
        for at, part in self._steps(times, starts):
            if not self.given_hz and len(far := np.flatnonzero(part < earliest)):
                raise self.file.error(
                    f"{self.name} goes back by {-part[far[0]] * unit_s:.3g} s within a trial. "
                    "If a new trial begins here, give it its own label. If the rows are in "
                    "recording order, give --rate HZ, and the place is marked as a gap.",
                    int(lines[at + far[0]]),
                )
            jumps.append(at + np.flatnonzero((part > longest) | (part < earliest)))
            total += float(part.sum(where=(part <= longest) & (part >= earliest)))
        gaps = np.concatenate(jumps)
        stretches = len(starts) + len(gaps)
        rate_hz = self._rate(len(times) - stretches, total * unit_s, stretches, jitter * unit_s)
        warnings = []
        if not (stated or self.given_hz or unit == "seconds"):
            warnings.append(f"Column {self.name} states no unit and was read as {unit}.")
        if jitter:
            warnings.append(
                f"Column {self.name} steps back by up to {-back.min() * unit_s * 1000:.3g} ms, "
                "as the stamps of packets do. The rows were kept in the file's order."
            )
        if len(gaps):
            warnings.append(f"Jumps in time within a trial, marked as gaps: {len(gaps)}.")
        return Timing(rate_hz, gaps, tuple(warnings))

    def _steps(
        self, times: NDArray[Any], starts: NDArray[np.int64]
    ) -> Iterator[tuple[int, NDArray[np.float64]]]:
        """Piece by piece, its first row and the step up to each row: NaN where a trial begins."""
        for at in range(1, max(len(times), 2), _PIECE):
            steps = np.diff(times[at - 1 : at + _PIECE]).astype(np.float64, copy=False)
            release(times)
            steps[starts[(starts >= at) & (starts < at + _PIECE)] - at] = np.nan
            yield at, past_midnight(steps) if self.dates else steps

    def _stated_unit(self) -> str | None:
        match = _NAME.fullmatch(self.name)
        if self.dates or (match and match["s"]):
            return "seconds"
        return "milliseconds" if match and match["ms"] else None

    def _fall_back(self, fault: str) -> Timing:
        if not self.given_hz:
            raise self.file.error(f"column {self.name} {fault}. Give the rate with --rate HZ.")
        return Timing(self.given_hz, np.empty(0, np.int64))

    def _rate(self, steps: int, total_s: float, stretches: int, jitter_s: float) -> float:
        if total_s <= 0:
            return self._fall_back("does not advance").rate_hz
        measured = steps / total_s
        # Each unbroken stretch can be off by one rounding.
        doubt = (_ROUNDING_S + jitter_s) * stretches / total_s
        shown = round(measured) if abs(measured - round(measured)) <= doubt * measured else measured
        common = min(_COMMON_RATES_HZ, key=lambda hz: abs(hz - measured))
        if jitter_s and abs(common - measured) <= doubt * measured:
            shown = common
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


def _usual_step(steps: NDArray[np.float64]) -> float:
    """The longest step that shows no loss: from row to row, or else from burst to burst."""
    if not len(forward := steps[steps > 0]):
        return 0.0
    usual, rare = np.quantile(forward, [0.9, 0.98], method="lower")
    # Rows stamped as they arrive come in bursts, between which nearly all the time passes.
    in_bursts = forward[forward <= 2 * usual].sum() < 0.2 * forward.clip(max=rare).sum()
    return float(rare if in_bursts else usual)


def _evident_unit(mean_step: float) -> str | None:
    """Units lie a thousandfold apart, so at most one gives a rate that EEG is recorded at."""
    return next((unit for unit, s in UNITS.items() if 1e-4 < mean_step * s < 0.05), None)
