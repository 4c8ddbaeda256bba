"""The motor-imagery features as a pipeline that a live session can run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.science.arrays import Floats, Indexes
from calibration.science.decoders import classifiers
from calibration.science.features import imagery, spectra
from calibration.science.features.log_bins import PIPELINES, Pipeline
from devices.signal import Kind, Layout, Signal
from studies.errors import InputError

TRIAL_S = imagery.SKIP_S + imagery.SEGMENT_S


@dataclass(frozen=True)
class ImageryPipeline(Pipeline):
    """Its log bins serve only the plots and the artefact checks. It decides from `features`."""

    window_s: float = imagery.SEGMENT_S
    hop_s: float = 0.25
    bins: int = 40
    classifier: str = "lda"

    def __post_init__(self) -> None:
        if self.window_s != imagery.SEGMENT_S or self.average or self.average_s:
            raise InputError(
                f"The imagery pipelines read one {imagery.SEGMENT_S:g} s window of each trial. "
                "Leave the window and the averaging empty."
            )
        super().__post_init__()

    def require_fit(self, layout: Layout) -> None:
        if layout.kind is not Kind.RAW:
            raise InputError(f"the imagery pipelines need raw samples, not {layout.kind}")

    def features(self, trial: Signal) -> Floats:
        """One row, or none if the trial's segment is not clean."""
        self.require_fit(trial.layout)
        window = self.window(trial.layout)
        if len(trial) < window:
            return np.empty((0, 0))
        start = np.array([imagery.segment_of(trial).start])
        return rows_at(self, trial, start[spectra.is_clean(trial, start, window)])


def rows_at(pipeline: Pipeline, signal: Signal, starts: Indexes) -> Floats:
    """(windows, features): what a model is given for the windows that begin at `starts`."""
    if len(starts) == 0:
        return np.empty((0, 0))
    if not isinstance(pipeline, ImageryPipeline):
        return pipeline.bins_at(signal, starts).reshape(len(starts), -1)
    layout = signal.layout
    values, window = signal.values[:, imagery.channels_in(layout)], pipeline.window(layout)
    blocks = (values[at : at + window] for at in starts - signal.start)
    return np.array([imagery.features(block, layout.rate_hz) for block in blocks])


def channels_read(pipeline: Pipeline, layout: Layout) -> list[str]:
    if isinstance(pipeline, ImageryPipeline):
        return [layout.channels[index] for index in imagery.channels_in(layout)]
    return list(layout.channels)


def pipeline_from(stored: dict[str, Any]) -> Pipeline:
    return ImageryPipeline(**stored) if "classifier" in stored else Pipeline(**stored)


STUDY_PIPELINES = PIPELINES | {
    f"imagery-{name}": ImageryPipeline(classifier=name) for name in classifiers.NAMES
}
