"""Compact mode: a sender turns raw samples into log bins and sends only those."""

from dataclasses import replace
from typing import Any

import numpy as np

from calibration.science.features import artefacts, spectra
from calibration.science.features.log_bins import Pipeline
from devices.signal import Kind, Signal, join
from devices.wire import Description


def settings_of(pipeline: Pipeline) -> dict[str, Any]:
    """What the server tells a sender."""
    return {
        name: getattr(pipeline, name) for name in ("window_s", "hop_s", "bins", "bin_statistic")
    }


class Compactor:
    """Call it with each stretch of a stream in turn. Each row comes with its last sample."""

    def __init__(self, settings: dict[str, Any], raw: Description) -> None:
        self._pipeline = pipeline = Pipeline(**settings)
        layout = replace(
            raw.layout,
            kind=Kind.BINS,
            window_samples=pipeline.window(raw.layout),
            hop_samples=pipeline.hop(raw.layout),
            frequencies_hz=tuple(pipeline.bin_frequencies_hz(raw.layout).tolist()),
        )
        self.description = replace(raw, layout=layout, dtype="float32")
        self._recent: Signal | None = None

    def __call__(self, new: Signal) -> Signal:
        layout, before = self.description.layout, self._recent
        window = layout.window_samples
        recent = join([before, new]) if before is not None and before.stop == new.start else new
        self._recent = recent.cut(recent.stop - window + 1, recent.stop)
        starts = spectra.window_starts(recent.start, recent.stop, window, layout.hop_samples)
        return replace(
            new,
            layout=layout,
            values=self._pipeline.bins_at(recent, starts).astype(np.float32),
            row_last=starts + window - 1,
            row_flags=artefacts.flags_at(recent, starts + window, self._pipeline),
        )
