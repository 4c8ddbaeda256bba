"""From annotations and markers to trials, gaps and contact."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.signal import Recording, Signal, Span

MAX_EVENTS = 200_000
GAP, POOR_CONTACT = "BAD_gap", "BAD_contact"
OFF_HEAD = 200
# Kept with an MNE annotation, so that pieces of one stretch are still never split afterwards.
MNE_GROUP = "bciweb_group"
_NOT_TRIALS = ("bad_", "bad ", "edge ")
_NO_MARKER = ("", "0", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "[]")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?(?:e[-+]?[0-9]{1,2})?", re.IGNORECASE)
# The least that --segment can cut.
_BRIEF_S = 0.1
_MANY_TASKS = 20
# Streams start a little apart, so a cue may come this long before the first sample.
_EARLY_S = 10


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


class MarkerChannel:
    """A channel of codes, taken block by block. Each change to a code other than 0 is a marker."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.marks: list[Event] = []
        self._level, self._changes, self._count = 0.0, 0, 0

    def add(self, values: NDArray[Any], at: int, rows: int) -> None:
        """The values lie beside `rows` samples of the signal, from sample `at` on."""
        # Scaling leaves a code a little off its whole number.
        codes = np.rint(np.nan_to_num(values.astype(np.float64)))
        changed = np.diff(codes, prepend=self._level) != 0
        onsets = np.flatnonzero(changed & (codes != 0))[: MAX_EVENTS + 1 - len(self.marks)]
        self.marks += [
            Event(f"{codes[i]:.15g}", at + i * rows // len(codes)) for i in onsets.tolist()
        ]
        self._changes += int(changed[0 if self._count else 1 :].sum())
        self._count += len(codes)
        self._level = codes[-1] if len(codes) else self._level

    def events(self, file: InputFile) -> list[Event]:
        if self._changes > self._count / 4 or len(self.marks) > MAX_EVENTS:
            file.warnings.append(f"{self.name} changes too often for markers, so gives no trials.")
            return []
        return self.marks if self._changes else []


def with_channels(
    file: InputFile, notes: list[Event], channels: Iterable[MarkerChannel]
) -> list[Event]:
    """Annotations that name tasks outrank marker channels, which mostly say the same in codes."""
    coded = {channel: marks for channel in channels if (marks := channel.events(file))}
    tasks = {note.label for note in notes if not note.label.casefold().startswith(_NOT_TRIALS)}
    if coded and len(tasks) > 1:
        names = ", ".join(channel.name for channel in coded)
        file.warnings.append(f"The trials come from the file's events, and not from {names}.")
        return notes
    return [*notes, *dict.fromkeys(mark for marks in coded.values() for mark in marks)]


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
    spans = trials(file, marks, len(signal), signal.layout.rate_hz)
    return Recording(name, str(file.path), file.path.stem, replace(signal, gaps=inside), spans)


def marker_label(cell: str) -> str:
    """The task that a cell of a marker column names, or "" if it marks nothing.

    Numbers are named alike however they are spelt. Annotations do not pass through here, since
    somebody wrote each one, and `none` or `0` may well be a task.
    """
    cell = cell.strip()
    if _NUMBER.fullmatch(cell):
        cell = f"{float(cell.replace(',', '.')) + 0.0:.15g}"
    return "" if cell.casefold() in _NO_MARKER else cell


def trials(
    file: InputFile, markers: Iterable[Event], length: int, rate_hz: float
) -> tuple[Span, ...]:
    """The one rule from markers to trials, for a signal of `length` samples.

    Trials of a task that share a sample share a group. `grouped` does the same across tasks once
    they have been chosen, so that a marker which frames a whole run can still be left out.
    """
    marks = sorted(markers, key=lambda mark: mark.start)
    require_few(file, marks)
    if _on_another_clock(marks, length, rate_hz):
        file.warnings.append(
            f"The markers seem to be on another clock than the signal: all {len(marks)} lie "
            "outside it, so they give no trials. Record both by the same clock."
        )
        return ()
    marks = _without_repeats(file, marks)
    starts = [*(mark.start for mark in marks), max(length, marks[-1].start + 1) if marks else 0]
    spans: list[Span] = []
    instants = 0
    for mark in marks:
        stop = starts[bisect_right(starts, mark.start)] if mark.stop is None else mark.stop
        stale = mark.stop is None and mark.start < -_EARLY_S * rate_hz
        start, stop = max(mark.start, 0), min(stop, length)
        if start < stop and not stale:
            group = f"{file.path}#{mark.group or f'at {len(spans)}'}"
            spans.append(Span(mark.label, start, stop, group))
            instants += mark.stop is None
    if outside := len(marks) - len(spans):
        file.warnings.append(f"Events left out for lying outside the signal: {outside}.")
    if instants:
        file.warnings.append(f"Events with no duration, taken to last until the next: {instants}.")
    joined = _joined(spans, across_tasks=False)
    file.warnings.extend(_doubts(joined, rate_hz))
    return joined


def grouped(recording: Recording) -> Recording:
    """Trials that share a sample share a group, whatever their tasks."""
    return replace(recording, trials=_joined(recording.trials, across_tasks=True))


def _on_another_clock(marks: list[Event], length: int, rate_hz: float) -> bool:
    slack = _EARLY_S * rate_hz
    return bool(marks) and all(
        mark.start > length + slack or (mark.start if mark.stop is None else mark.stop) < -slack
        for mark in marks
    )


def _without_repeats(file: InputFile, marks: list[Event]) -> list[Event]:
    """A code that is held for many samples marks one event, at the first of them."""
    kept: list[Event] = []
    last: dict[str, int] = {}
    for mark in marks:
        if mark.stop is not None or mark.start - last.get(mark.label, mark.start - 2) > 1:
            kept.append(mark)
        if mark.stop is None:
            last[mark.label] = mark.start
    if repeats := len(marks) - len(kept):
        file.warnings.append(f"Markers that repeat the sample before, taken as one: {repeats}.")
    return kept


def _joined(spans: Sequence[Span], *, across_tasks: bool) -> tuple[Span, ...]:
    """Joins the groups that overlap, with every other trial that the file put in them."""
    joined = {span.group: span.group for span in spans}

    def root(group: str) -> str:
        while joined[group] != group:
            joined[group] = joined[joined[group]]
            group = joined[group]
        return group

    furthest: dict[str, Span] = {}
    for span in sorted(spans, key=lambda span: span.start):
        key = "" if across_tasks else span.task
        earlier = furthest.setdefault(key, span)
        if span.start < earlier.stop:
            joined[root(span.group)] = root(earlier.group)
        if span.stop > earlier.stop:
            furthest[key] = span
    return tuple(replace(span, group=root(span.group)) for span in spans)


def _doubts(spans: tuple[Span, ...], rate_hz: float) -> Iterator[str]:
    """Labellings that are read as they stand, but that nobody is likely to have meant."""
    mixed = 0
    # Where the two tasks that reach furthest end. One of them differs from any given task.
    ends: dict[str, int] = {}
    for span in spans:
        mixed += any(stop > span.start and task != span.task for task, stop in ends.items())
        ends[span.task] = max(span.stop, ends.get(span.task, 0))
        ends = dict(sorted(ends.items(), key=lambda end: end[1])[-2:])
    if mixed:
        yield (
            f"Trials that share samples with a trial of another task: {mixed}. They stay together "
            "in training and testing. If one task only frames the others, choose with --tasks."
        )
    brief = sum(span.stop - span.start < _BRIEF_S * rate_hz for span in spans)
    if brief > max(len(spans) / 2, 10):
        yield (
            f"Trials shorter than {_BRIEF_S:g} s: {brief} of {len(spans)}. "
            "Check that the markers are cues, and not a signal or a count."
        )
    tasks = len({span.task for span in spans})
    if tasks > max(len(spans) / 2, _MANY_TASKS):
        yield (
            f"The {len(spans)} trials have {tasks} different tasks. "
            "Check that the markers name tasks, and not times or trial numbers."
        )
