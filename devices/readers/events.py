"""From annotations and markers to trials, gaps and contact."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sized
from dataclasses import dataclass, replace

import numpy as np

from devices.readers.file import InputFile
from devices.signal import Recording, Signal, Span

MAX_EVENTS = 200_000
GAP, POOR_CONTACT = "BAD_gap", "BAD_contact"
OFF_HEAD = 200
_NOT_TRIALS = ("bad_", "bad ", "edge ")


@dataclass(frozen=True, slots=True)
class Event:
    """Counted in samples. With no `stop`, a trial lasts until the next one starts.

    `task` names the trial, where that differs from the label.
    """

    label: str
    start: int
    stop: int | None = None
    contact: int = OFF_HEAD
    group: str = ""
    task: str = ""


def require_few(file: InputFile, events: Sized) -> None:
    if len(events) > MAX_EVENTS:
        raise file.error(f"it is over the limit of {MAX_EVENTS} events. Split it.")


def recording(file: InputFile, name: str, signal: Signal, events: Iterable[Event]) -> Recording:
    """The subject is the file's name: what a header says of a person is never used."""
    if not len(signal):
        raise file.error("it has a header and no samples.")
    gaps, marks = set(signal.gaps.tolist()), []
    bad: Counter[str] = Counter()
    for event in sorted(events, key=lambda event: event.start):
        if event.label == GAP:
            gaps.add(event.start)
        elif event.label == POOR_CONTACT:
            signal.contact[max(event.start, 0) : max(event.stop or 0, 0)] = event.contact
        elif event.label.casefold().startswith(_NOT_TRIALS):
            bad[event.label] += 1
        elif event.label:
            marks.append(replace(event, label=event.task) if event.task else event)
    if bad:
        listed = ", ".join(f"{label} ({count})" for label, count in bad.most_common(10))
        file.warnings.append(f"Marked as bad, and kept in the signal: {listed}.")
    inside = np.array(sorted(gap for gap in gaps if 0 < gap < len(signal)), np.int64)
    spans = _spans(file, marks, len(signal))
    return Recording(name, str(file.path), file.path.stem, replace(signal, gaps=inside), spans)


def _spans(file: InputFile, marks: list[Event], length: int) -> tuple[Span, ...]:
    starts = [*(mark.start for mark in marks), max(length, marks[-1].start + 1) if marks else 0]
    spans: list[Span] = []
    longest: dict[str, Span] = {}
    for mark in marks:
        stop = starts[bisect_right(starts, mark.start)] if mark.stop is None else mark.stop
        start, stop = max(mark.start, 0), min(stop, length)
        if start >= stop:
            continue
        # Trials of a task that share samples must not be split between training and testing.
        earlier = longest.get(mark.label)
        group = f"{file.path}#{mark.group or f'at {len(spans)}'}"
        span = Span(
            mark.label, start, stop, earlier.group if earlier and earlier.stop > start else group
        )
        spans.append(span)
        if not earlier or stop > earlier.stop:
            longest[mark.label] = span
    if outside := len(marks) - len(spans):
        file.warnings.append(f"Events left out for lying outside the signal: {outside}.")
    if instants := sum(mark.stop is None for mark in marks):
        file.warnings.append(f"Events with no duration, taken to last until the next: {instants}.")
    return tuple(spans)
