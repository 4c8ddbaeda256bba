"""From markers to trials."""

from bisect import bisect_right

from devices.readers.file import InputFile
from devices.readers.text.numbers import is_number, to_number
from devices.signal import Span

MAX_EVENTS = 200_000


class Events:
    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._events: list[tuple[int, str, int]] = []

    def add(self, sample: int, marker: str, length: int = 0) -> None:
        """An empty marker, or 0, marks nothing. Numbers are named alike however they are spelt."""
        if is_number(marker):
            marker = f"{to_number(marker) + 0.0:.15g}"
        if marker.casefold() in ("", "0", "nan"):
            return
        if len(self._events) == MAX_EVENTS:
            raise self._file.error(f"it is over the limit of {MAX_EVENTS} markers. Split it.")
        self._events.append((sample, marker, length))

    def trials(self, samples: int) -> tuple[Span, ...]:
        """A marker with no length lasts until the next. Trials that overlap share a group."""
        inside = sorted(event for event in self._events if 0 <= event[0] < samples)
        if outside := len(self._events) - len(inside):
            self._file.warnings.append(f"Markers outside the signal, left out: {outside}.")
        starts = [*(start for start, _, _ in inside), samples]
        spans: list[Span] = []
        group, reached = "", 0
        for start, marker, length in inside:
            stop = (
                min(start + length, samples) if length > 0 else starts[bisect_right(starts, start)]
            )
            if start >= reached:
                group = f"{self._file.path}#{len(spans)}"
            reached = max(reached, stop)
            spans.append(Span(marker, start, stop, group))
        return tuple(spans)
