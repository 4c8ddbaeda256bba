"""Artefacts in trials, and whether they could be what tells a pair apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.science.arrays import Indexes
from calibration.science.features import spectra
from calibration.science.features.log_bins import Pipeline
from devices import quality
from devices.signal import Kind, Layout, Signal

CAUSES = {"blink": "blinks or eye movements", "muscle": "muscle"}
BANDS_HZ = {"blink": [(0.5, 4.0)], "brain": [(6.0, 30.0)], "muscle": [(35.0, 45.0), (65.0, 95.0)]}
MIN_ORDERED = 0.8
MIN_SHARE_DIFFERENCE = 0.1
# To label a switch takes more: a quarter of the time, or three times the power.
DRIVING_SHARE = 0.25
DRIVING_LEVEL = 0.5


@dataclass(frozen=True)
class Marks:
    """Of one trial: the share of the time that each flag is up, and each band's mean log power."""

    shares: dict[str, float]
    levels: dict[str, float]


def assessed_samples(pipeline: Pipeline, layout: Layout) -> int:
    """How many samples a window's flags come from: its last second, or all if shorter."""
    return min(pipeline.window(layout), layout.samples_in(1))


def flags_at(signal: Signal, ends: Indexes, pipeline: Pipeline) -> Indexes:
    """(windows,) of `quality.Flag` bits, for the raw windows that stop before samples `ends`."""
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


def shares_of(flags: Indexes) -> dict[str, float]:
    """The share of windows (0 to 1) in which each flag is up, for those that ever are."""
    raised = quality.Flag(int(np.bitwise_or.reduce(flags, initial=0)) & sum(quality.Flag))
    return {quality.names(f)[0]: round(float(np.mean(flags & f.value > 0)), 3) for f in raised}


def marks_of(trial: Signal, pipeline: Pipeline) -> Marks:
    """A trial's flag shares, and its clean windows' mean log10 power in each of `BANDS_HZ`."""
    bins = pipeline.bins_at(trial, pipeline.clean_starts(trial))
    hz, levels = pipeline.bin_frequencies_hz(trial.layout), {}
    for name, ranges in BANDS_HZ.items():
        within = np.any([(hz >= low) & (hz <= high) for low, high in ranges], axis=0)
        if len(bins) and within.any():
            levels[name] = round(float(bins[..., within].mean()), 4)
    return Marks(shares_of(flags_in(trial, pipeline)), levels)


def suspects(pair: Sequence[str], trials: Sequence[tuple[str, Marks]]) -> list[str]:
    """Artefacts that would be enough to sort most of one task's trials from the other's.

    Either their flag does so, or the power in their band does, better than that of 6 to 30 Hz.
    The second finds what is too small to flag, such as blinks seen from the ear.
    """
    sides = [[marks for task, marks in trials if task == wanted] for wanted in pair]
    if min(map(len, sides)) < 2:
        return []

    found = []
    for name in CAUSES:
        by_flag, share_difference = _contrast(sides, "shares", name)
        by_band, brain = _contrast(sides, "levels", name), _contrast(sides, "levels", "brain")
        flagged = by_flag >= MIN_ORDERED and share_difference >= MIN_SHARE_DIFFERENCE
        if flagged or (by_band[0] >= MIN_ORDERED and by_band > brain):
            found.append(name)
    return found


def differ_in_eyes(pair: Sequence[str], tasks: Sequence[Mapping[str, Any]]) -> bool:
    """Whether just one of the pair is done with closed eyes, by `tasks`' name and eyes_closed."""
    return sum(task["name"] in pair and bool(task.get("eyes_closed")) for task in tasks) == 1


def drive(
    pair: Sequence[str], tasks: Sequence[Mapping[str, Any]], trials: Sequence[tuple[str, Marks]]
) -> str:
    """What seems to work a pair's switch: "mental", "eyes" or "muscle"."""
    if differ_in_eyes(pair, tasks):
        return "eyes"
    return {"blink": "eyes", "muscle": "muscle", "": "mental"}[_driving_artefact(pair, trials)]


def _driving_artefact(pair: Sequence[str], trials: Sequence[tuple[str, Marks]]) -> str:
    """A key of `CAUSES`, or "" if there is none.

    A few trials often fall in order by luck, so unlike in `suspects` the difference must be large
    too. Of two artefacts, it is the one whose band differs more.
    """
    sides = [[marks for task, marks in trials if task == wanted] for wanted in pair]
    if not all(sides):
        return ""
    _, brain = _contrast(sides, "levels", "brain")
    found = {}
    for name in CAUSES:
        by_flag, share = _contrast(sides, "shares", name)
        by_band, level = _contrast(sides, "levels", name)
        flagged = by_flag >= MIN_ORDERED and share >= DRIVING_SHARE
        if level > brain and (flagged or (by_band >= MIN_ORDERED and level >= DRIVING_LEVEL)):
            found[name] = level
    return max(found, key=found.__getitem__, default="")


def _contrast(sides: Sequence[Sequence[Marks]], kind: str, name: str) -> tuple[float, float]:
    """How well one mark orders two tasks' trials (0.5 to 1), and how far apart its means are."""
    first, second = (np.array([getattr(m, kind).get(name, 0) for m in side]) for side in sides)
    ordered = 0.5 + abs(np.sign(first[:, None] - second).mean()) / 2
    return ordered, abs(first.mean() - second.mean())


def warning(pair: Sequence[str], found: Sequence[str]) -> str:
    """A sentence that names the `suspects` of a pair, for the researcher."""
    causes = " and by ".join(CAUSES[name] for name in found)
    return f"{' and '.join(pair)} may be told apart by {causes}, and not by brain activity."
