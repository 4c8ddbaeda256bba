"""Artefacts in trials, and whether they could be what tells a pair apart."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.science import spectra
from calibration.science.arrays import Indexes
from calibration.science.decoding import Pair
from calibration.science.pipeline import Pipeline
from devices import quality
from devices.signal import Kind, Layout, Signal

Marks = Mapping[str, float]

CAUSES = {"blink": "blinks or eye movements", "muscle": "muscle"}
MIN_DIFFERENCE = 0.1
MIN_ORDERED = 0.8


def assessed_samples(pipeline: Pipeline, layout: Layout) -> int:
    """A window's flags are those of its last second."""
    return min(pipeline.window(layout), layout.samples_in(1))


def flags_at(signal: Signal, ends: Indexes, pipeline: Pipeline) -> Indexes:
    if len(ends) == 0:
        return np.empty(0, np.int64)
    size = assessed_samples(pipeline, signal.layout)
    blocks = sliding_window_view(signal.values, size, axis=0)[ends - size - signal.start]
    return quality.assess_many(blocks, signal.layout)


def flags_in(trial: Signal, pipeline: Pipeline) -> Indexes:
    """The flags of each window whose last second lies in the trial, whoever computed them."""
    layout = trial.layout
    window, size = pipeline.window(layout), assessed_samples(pipeline, layout)
    if layout.kind is not Kind.RAW:
        return trial.row_flags[trial.row_last + 1 - size >= trial.start]
    first = max(0, trial.start + size - window)
    starts = spectra.window_starts(first, trial.stop, window, pipeline.hop(layout))
    return flags_at(trial, starts + window, pipeline)


def marks_of(flags: Indexes) -> dict[str, float]:
    """The share of the time for which each flag is up. Those that never are, are left out."""
    raised = quality.Flag(int(np.bitwise_or.reduce(flags, initial=0)) & sum(quality.Flag))
    return {quality.names(f)[0]: round(float(np.mean(flags & f.value > 0)), 3) for f in raised}


def suspects(pair: Pair, trials: Sequence[tuple[str, Marks]]) -> list[str]:
    """Artefacts that, by their amount alone, sort most of one task's trials from the other's."""
    found = []
    for name in CAUSES:
        first, second = (
            np.array([m.get(name, 0) for t, m in trials if t == task]) for task in pair
        )
        if min(len(first), len(second)) < 2:
            continue
        ordered = 0.5 + abs(np.sign(first[:, None] - second).mean()) / 2
        if ordered >= MIN_ORDERED and abs(first.mean() - second.mean()) >= MIN_DIFFERENCE:
            found.append(name)
    return found


def warning(pair: Sequence[str], found: Sequence[str]) -> str:
    causes = " and by ".join(CAUSES[name] for name in found)
    return f"{' and '.join(pair)} may be told apart by {causes}, and not by brain activity."
