"""A stream's windows as they complete. Plots, switches and compact mode all get them here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.science.arrays import Floats
from calibration.science.features import artefacts
from calibration.science.features.log_bins import Pipeline
from devices import quality
from devices.signal import Kind, Layout, Signal, join


@dataclass
class Window:
    """The samples before `end` that one row is made from, and what was found in them.

    `flags` are the quality flags of its last second, and `bins` its (channels, bins) of log10
    power. `row` is None if it has poor contact or spans a gap, or if no rows were asked for.
    It `is_partial` if it reaches back before the samples that have come here.
    """

    start: int
    end: int
    flags: int
    bins: Floats
    row: Floats | None = None
    is_partial: bool = False


class LiveWindows:
    """Keeps a stream's last samples. How the stream is cut into pushes changes no window."""

    def __init__(self, pipeline: Pipeline, with_rows: bool = True, only_last: bool = False) -> None:
        self.pipeline, self.with_rows, self.only_last = pipeline, with_rows, only_last
        self.recent: Signal | None = None
        # Where the present run of consecutive pushes began.
        self.since = 0

    def span(self, layout: Layout) -> int:
        """The samples behind one row. A model of averaged spectra must be given averages."""
        window = self.pipeline.window(layout)
        if not self.pipeline.average:
            return window
        return layout.samples_in(self.pipeline.average_s) or 2 * window

    def push(self, new: Signal) -> list[Window]:
        """The windows on the grid of hops that end within `new`, in order."""
        return push_all([(self, new)])[0]

    def _extend(self, new: Signal) -> tuple[Signal, Sequence[int]]:
        layout, before = new.layout, self.recent
        window, hop = self.pipeline.window(layout), self.pipeline.hop(layout)
        if before is not None and before.stop == new.start:
            kept = max(self.span(layout), window) + hop
            self.recent = join([before.cut(new.start - kept, new.start), new])
        else:
            self.recent, self.since = new, new.start
        first = max(new.start + 1, self.since + window)
        if layout.kind is Kind.RAW:
            ends: Sequence[int] = range(first + (window - first) % hop, new.stop + 1, hop)
        else:  # a sender's own windows may reach back before what has come here
            ends = (new.row_last + 1).tolist()
        return self.recent, ends[-1:] if self.only_last else ends

    def _finish(self, recent: Signal, window: Window, row: Floats | None) -> None:
        pipeline, start = self.pipeline, window.start
        window.is_partial = start < self.since
        if not self.with_rows or window.is_partial:
            return
        if pipeline.average:
            rows = pipeline.features(recent.cut(start, window.end))
            window.row = rows[0] if len(rows) else None
        elif _is_clean(recent, start, window.end):
            if row is None:
                from_bins = pipeline.decides_from_bins
                row = window.bins if from_bins else pipeline.rows_at(recent, np.array([start]))
            window.row = row.ravel()


def push_all(batch: Sequence[tuple[LiveWindows, Signal]]) -> list[list[Window]]:
    """Many streams at once, each given once. NumPy's cost here is in its calls, not its sums."""
    extended = [windows._extend(new) for windows, new in batch]
    alike: dict[tuple[Pipeline, Layout, bool], list[tuple[int, int]]] = defaultdict(list)
    for number, ((windows, new), (_, ends)) in enumerate(zip(batch, extended, strict=True)):
        if ends:
            # One channel's rows cost less than a batch of its own would.
            wants_rows = windows.with_rows or len(new.layout.channels) == 1
            with_rows = wants_rows and not windows.pipeline.average
            alike[windows.pipeline, new.layout, with_rows] += [(number, end) for end in ends]
    found: list[list[Window]] = [[] for _ in batch]
    for (pipeline, layout, with_rows), wanted in alike.items():
        signals = [(extended[number][0], end) for number, end in wanted]
        flags, bins, rows = _measure(pipeline, layout, signals, with_rows)
        for at, ((number, end), flag, binned) in enumerate(zip(wanted, flags, bins, strict=True)):
            windows = batch[number][0]
            found[number].append(Window(end - windows.span(layout), end, flag, binned))
            row = None if rows is None else rows[at]
            windows._finish(extended[number][0], found[number][-1], row)
    return found


def _measure(
    pipeline: Pipeline, layout: Layout, wanted: list[tuple[Signal, int]], with_rows: bool
) -> tuple[list[int], Sequence[Floats] | NDArray[Any], Floats | None]:
    """Each window's flags and bins, and the rows if the pipeline makes them along the way."""
    window = pipeline.window(layout)
    if layout.kind is not Kind.RAW:
        flags = [int(s.row_flags[np.searchsorted(s.row_last, end - 1)]) for s, end in wanted]
        return flags, [pipeline.bins_at(s, np.array([end - window]))[0] for s, end in wanted], None
    blocks = np.array([s.values[end - window - s.start : end - s.start] for s, end in wanted])
    seconds = blocks[:, -artefacts.assessed_samples(pipeline, layout) :].transpose(0, 2, 1)
    joined = Signal.clean(layout, blocks.reshape(-1, blocks.shape[-1]))
    flags, starts = quality.assess_many(seconds, layout).tolist(), np.arange(len(blocks)) * window
    if with_rows:
        return flags, *pipeline.bins_and_rows_at(joined, starts)
    return flags, pipeline.bins_at(joined, starts), None


def _is_clean(signal: Signal, start: int, end: int) -> bool:
    if np.count_nonzero(signal.contact[start - signal.start : end - signal.start]):
        return False
    return not any(start < gap < end for gap in signal.gaps.tolist())
