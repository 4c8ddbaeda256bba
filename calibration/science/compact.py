"""Compact mode: a sender turns raw samples into log bins and sends only those."""

from dataclasses import replace
from typing import Any

import numpy as np

from calibration.science.features.log_bins import Pipeline
from calibration.science.switch.windows import LiveWindows
from devices.signal import Kind, Signal
from devices.wire import Description


def settings_of(pipeline: Pipeline) -> dict[str, Any]:
    """The pipeline's settings that the server tells a sender, so that both bin alike."""
    return {
        name: getattr(pipeline, name) for name in ("window_s", "hop_s", "bins", "bin_statistic")
    }


class Compactor:
    """Turns a stream's raw samples into log bins as they come, for compact mode."""

    def __init__(self, settings: dict[str, Any], raw: Description) -> None:
        pipeline = Pipeline(**settings)
        layout = replace(
            raw.layout,
            kind=Kind.BINS,
            window_samples=pipeline.window(raw.layout),
            hop_samples=pipeline.hop(raw.layout),
            frequencies_hz=tuple(pipeline.bin_frequencies_hz(raw.layout).tolist()),
        )
        self.description = replace(raw, layout=layout, dtype="float32")
        self._windows = LiveWindows(pipeline, with_rows=False)

    def __call__(self, new: Signal) -> Signal:
        """The next stretch in, and (windows, channels, bins) out, with each row's last sample."""
        layout, windows = self.description.layout, self._windows.push(new)
        shape = len(windows), len(layout.channels), len(layout.frequencies_hz)
        return replace(
            new,
            layout=layout,
            values=np.array([window.bins for window in windows], np.float32).reshape(shape),
            row_last=np.array([window.end - 1 for window in windows], np.int64),
            row_flags=np.array([window.flags for window in windows], np.int64),
        )
