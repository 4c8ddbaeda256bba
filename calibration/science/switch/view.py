"""What to show of a stream as it arrives: its trace, its spectrum and the switch's bar."""

import math
from collections.abc import Sequence
from typing import Any

from calibration.science.arrays import Floats
from calibration.science.decoders.model import Model
from calibration.science.features import artefacts
from calibration.science.features.log_bins import Pipeline
from calibration.science.switch import windows
from calibration.science.switch.windows import LiveWindows, Window
from devices import quality
from devices.signal import Kind, Signal

TRACE_HZ = 128
TRACE_CHANNELS = 4

Shown = dict[str, Any]


class LiveView:
    """One stream on a screen. Its spectrum and its bar are those of the last complete window.

    `completed` has the last push's last window, or all of them while `every_window` is set.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.model: Model | None = None
        self.every_window = False
        self.completed: list[Window] = []
        self._windows = LiveWindows(pipeline)
        self._last: Window | None = None

    def push(self, new: Signal) -> Shown:
        """The stream's next stretch in, and JSON data for a page out."""
        return push_all([(self, new)])[0]

    def _show(self, new: Signal, completed: list[Window]) -> Shown:
        self.completed = completed
        if completed or self._windows.since == new.start:
            self._last = completed[-1] if completed else None
        last, flags = self._last, self._flags(new)
        row = last.row if last and not flags & quality.UNUSABLE.value else None
        return {
            "sample": new.stop,
            "contact": int(new.contact[-1]),
            "flags": quality.names(flags) if flags else [],
            "trace": _trace(new),
            # Shown whatever the contact, since that is what helps to mend it.
            "bins": _spectrum(last.bins) if last else None,
            "switch": math.tanh(self.model.decide(row)) if self.model and row is not None else None,
        }

    def _flags(self, new: Signal) -> int:
        """Of the very last second, so that a long hop does not delay a hint."""
        recent, last = self._windows.recent, self._last
        if new.layout.kind is not Kind.RAW or (last and last.end == new.stop):
            return last.flags if last else 0
        size = artefacts.assessed_samples(self.pipeline, new.layout)
        if recent is None or len(recent) < size:
            return 0
        return quality.assess(recent.values[-size:], new.layout)


def push_all(batch: Sequence[tuple[LiveView, Signal]]) -> list[Shown]:
    """What each view's `push` would give, computed together. Each view may come once."""
    for view, _ in batch:
        view._windows.with_rows = view.model is not None
        view._windows.only_last = not view.every_window
    completed = windows.push_all([(view._windows, new) for view, new in batch])
    return [view._show(new, own) for (view, new), own in zip(batch, completed, strict=True)]


def _spectrum(bins: Floats) -> list[float]:
    shown: list[float] = (bins.mean(axis=0) if len(bins) > 1 else bins[0]).round(2).tolist()
    return shown


def _trace(new: Signal) -> dict[str, Any] | None:
    if new.layout.kind is not Kind.RAW:
        return None
    step = max(1, round(new.layout.rate_hz / TRACE_HZ))
    picked = new.values[-new.start % step :: step, :TRACE_CHANNELS].T
    shown = picked.astype(float).round(1) if picked.dtype.kind == "f" else picked
    return {"rate_hz": new.layout.rate_hz / step, "channels": shown.tolist()}
