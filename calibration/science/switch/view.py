"""What to show of a stream as it arrives: its trace, its spectrum and the switch."""

from typing import Any

import numpy as np

from calibration.science.decoders.model import Model
from calibration.science.features import artefacts
from calibration.science.features.imagery_pipeline import rows_at
from calibration.science.features.log_bins import Pipeline
from devices import quality
from devices.signal import Kind, Signal, join

TRACE_HZ = 128
TRACE_CHANNELS = 4


class LiveView:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.model: Model | None = None
        self._recent: Signal | None = None

    def push(self, new: Signal) -> dict[str, Any]:
        follows = self._recent is not None and self._recent.stop == new.start
        recent = join([self._recent, new]) if self._recent is not None and follows else new
        layout, pipeline = new.layout, self.pipeline
        span = max(pipeline.window(layout), layout.samples_in(pipeline.average_s))
        self._recent = recent = recent.cut(
            recent.stop - span - pipeline.hop(layout) + 1, recent.stop
        )
        flags = self._flags(recent)
        return {
            "sample": new.stop,
            "contact": int(new.contact[-1]),
            "flags": quality.names(flags),
            "trace": _trace(recent.cut(new.start, new.stop)),
            "bins": self._bins(recent),
            "switch": None if flags & quality.UNUSABLE else self._switch(recent),
        }

    def _flags(self, recent: Signal) -> int:
        if recent.layout.kind is not Kind.RAW:
            return int(recent.row_flags[-1]) if len(recent.row_flags) else 0
        size = artefacts.assessed_samples(self.pipeline, recent.layout)
        return quality.assess(recent.values[-size:], recent.layout) if len(recent) >= size else 0

    def _bins(self, recent: Signal) -> list[float] | None:
        """Shown whatever the contact, since that is what helps to mend it."""
        window = self.pipeline.window(recent.layout)
        if recent.layout.kind is Kind.RAW:
            ends = np.array([recent.stop] if len(recent) >= window else [], np.int64)
        else:
            ends = recent.row_last[-1:] + 1
        bins = self.pipeline.bins_at(recent, ends - window)
        return list(bins[0].mean(axis=0).round(2).tolist()) if len(bins) else None

    def _switch(self, recent: Signal) -> float | None:
        """From -1 (the pair's first task) to 1. None without a model or a clean window."""
        if self.model is None:
            return None
        if self.pipeline.average:
            features = self.pipeline.features(recent)
        else:
            features = rows_at(self.pipeline, recent, self.pipeline.clean_starts(recent)[-1:])
        return float(np.tanh(self.model.decide(features)[-1])) if len(features) else None


def _trace(new: Signal) -> dict[str, Any] | None:
    if new.layout.kind is not Kind.RAW:
        return None
    step = max(1, round(new.layout.rate_hz / TRACE_HZ))
    picked = new.values[-new.start % step :: step, :TRACE_CHANNELS].astype(np.float64)
    return {"rate_hz": new.layout.rate_hz / step, "channels": picked.T.round(1).tolist()}
