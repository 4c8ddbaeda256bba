"""The annotations of EDF+ and BDF+, and the record times that place them among the samples.

edfio gives annotations, but not each record's start, which discontinuous files depend on.
"""

import re
from bisect import bisect_right

from devices.readers.events import Event

_NUMBER = rb"\d{1,12}(?:\.\d{0,30})?"
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14(.*)" % (_NUMBER, _NUMBER), re.DOTALL)


class Timeline:
    def __init__(self, rate_hz: float, *, discontinuous: bool) -> None:
        self._rate_hz = rate_hz
        self._discontinuous = discontinuous
        # The time and the first sample of each unbroken run of records.
        self.runs: list[tuple[float, int]] = []
        self.notes: list[tuple[float, float, str]] = []
        self.damaged = 0

    def add(self, data: bytes, first_sample: int, *, keeps_time: bool) -> None:
        """Takes what one annotation signal holds in one record."""
        for position, part in enumerate(filter(None, data.rstrip(b"\0").split(b"\0"))):
            if not (match := _LIST.match(part)):
                self.damaged += 1
                continue
            onset, duration = float(match[1]), float(match[2] or 0)
            if keeps_time and position == 0 and match[3].startswith(b"\x14"):
                self._record_starts(onset, first_sample)
            self.notes += [(onset, duration, decoded(t)) for t in match[3].split(b"\x14") if t]

    def events(self) -> list[Event]:
        return [
            Event(text, self._sample(at), self._sample(at + lasts) if lasts else None)
            for at, lasts, text in self.notes
        ]

    def _record_starts(self, time: float, sample: int) -> None:
        if not self.runs:
            self.runs.append((time - sample / self._rate_hz, 0))
        elif self._discontinuous:
            began, first = self.runs[-1]
            if abs((time - began) * self._rate_hz - (sample - first)) > 0.5:
                self.runs.append((time, sample))

    def _sample(self, time: float) -> int:
        runs = self.runs or [(0.0, 0)]
        index = max(bisect_right(runs, time, key=lambda run: run[0]) - 1, 0)
        began, first = runs[index]
        sample = first + round((time - began) * self._rate_hz)
        # A time within a pause belongs to the first sample after it.
        return min(sample, runs[index + 1][1]) if index + 1 < len(runs) else sample


def decoded(data: bytes) -> str:
    """The standards ask for ASCII or UTF-8, but programs on Windows write their own code page."""
    try:
        return data.decode().strip("\0 \t")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip("\0 \t")
