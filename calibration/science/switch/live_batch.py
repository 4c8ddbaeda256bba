"""The live views of many sessions at once. NumPy's cost here is in its calls, not its sums."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.science.features import artefacts
from calibration.science.features.log_bins import Pipeline
from calibration.science.switch.view import TRACE_CHANNELS, TRACE_HZ, LiveView
from devices import quality
from devices.signal import Kind, Layout, Signal

Shown = dict[str, Any]


class BatchedView(LiveView):
    """Keeps the latest raw samples as a bare array. It shows the last window on the grid."""

    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__(pipeline)
        self.samples: NDArray[Any] = np.empty((0, 0))
        self.stop = -1
        # No window that begins before this is clean.
        self.clean_from = 0

    def takes(self, new: Signal) -> bool:
        plain = type(self.pipeline) is Pipeline and not self.pipeline.average
        return plain and new.layout.kind is Kind.RAW

    def add(self, new: Signal, kept: int) -> None:
        if new.start == self.stop:
            self.samples = np.concatenate([self.samples, new.values[-kept:]])[-kept:]
        else:
            self.samples, self.clean_from = new.values[-kept:], new.start
        self.stop = new.stop
        if len(new.gaps):
            self.clean_from = max(self.clean_from, int(new.gaps[-1]))
        if len(poor := new.contact.nonzero()[0]):
            self.clean_from = max(self.clean_from, new.start + int(poor[-1]) + 1)


def push_all(batch: Sequence[tuple[BatchedView, Signal]]) -> list[Shown]:
    """Each view may come once."""
    shown: dict[int, Shown] = {}
    alike: dict[tuple[Pipeline, Layout], list[int]] = defaultdict(list)
    for number, (view, new) in enumerate(batch):
        if view.takes(new):
            alike[view.pipeline, new.layout].append(number)
        else:
            shown[number] = view.push(new)
    for (pipeline, layout), numbers in alike.items():
        shown |= zip(numbers, _alike([batch[n] for n in numbers], pipeline, layout), strict=True)
    return [shown[number] for number in range(len(batch))]


def _alike(
    batch: list[tuple[BatchedView, Signal]], pipeline: Pipeline, layout: Layout
) -> list[Shown]:
    window, hop = pipeline.window(layout), pipeline.hop(layout)
    size, step = (
        artefacts.assessed_samples(pipeline, layout),
        max(1, round(layout.rate_hz / TRACE_HZ)),
    )
    seconds, windows, starts = {}, {}, {}
    for view, new in batch:
        view.add(new, window + hop - 1)
        if len(view.samples) >= size:
            seconds[view] = view.samples[-size:].T
        starts[view] = (view.stop - window) // hop * hop
        if (first := starts[view] - view.stop + len(view.samples)) >= 0:
            windows[view] = view.samples[first : first + window]
    flags, bins = {}, {}
    if seconds:
        found = quality.assess_many(np.stack(list(seconds.values())), layout)
        flags = dict(zip(seconds, found.tolist(), strict=True))
    if windows:
        joined = Signal.clean(layout, np.concatenate(list(windows.values())))
        binned = pipeline.bins_at(joined, np.arange(len(windows)) * window)
        bins = dict(
            zip(
                windows,
                zip(binned, binned.mean(axis=1).round(2).tolist(), strict=True),
                strict=True,
            )
        )
    shown = []
    for view, new in batch:
        raised, (features, spectrum) = flags.get(view, 0), bins.get(view, (None, None))
        clean = starts[view] >= view.clean_from and not raised & quality.UNUSABLE.value
        decides = view.model and clean and features is not None
        count = min(len(new), len(view.samples))
        trace = view.samples[-count:][(count - view.stop) % step :: step, :TRACE_CHANNELS].T
        shown.append(
            {
                "sample": view.stop,
                "contact": int(new.contact[-1]),
                "flags": quality.names(raised) if raised else [],
                "trace": {
                    "rate_hz": layout.rate_hz / step,
                    "channels": (
                        trace.astype(float).round(1) if trace.dtype.kind == "f" else trace
                    ).tolist(),
                },
                "bins": spectrum,
                "switch": _switch(view, features) if decides else None,
            }
        )
    return shown


def _switch(view: BatchedView, bins: Any) -> float:
    assert view.model
    return math.tanh(view.model.decide(bins.reshape(1, -1))[0])
