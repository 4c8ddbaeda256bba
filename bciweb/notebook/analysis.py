"""The same computations as `bciweb analyze`."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bciweb.notebook.recording import Recording, names
from calibration.science.analyses import pairs, protocols
from calibration.science.analyses.parts import Settings
from calibration.science.arrays import Floats, Indexes
from calibration.science.decoders import PIPELINES
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import Person, people_in
from calibration.science.protocols import PROTOCOLS
from studies.errors import InputError

Row = dict[str, Any]
_WINDOWS_AT_ONCE = 128  # the spectra of a whole long recording would not fit in memory


@dataclass(frozen=True, eq=False)
class Bins:
    """`values` is (windows, channels, bins) of log10 power.

    `start` is each window's first sample, and `trial` the index of the trial that holds all of it,
    or -1. `frequencies_hz` is the middle of each bin.
    """

    values: Floats
    frequencies_hz: Floats
    start: Indexes
    trial: Indexes


def bins(recording: Recording, *, pipeline: str = "default", count: int | None = None) -> Bins:
    """Log-binned spectra of each window that has good contact and no gap."""
    if not isinstance(recording, Recording):
        raise InputError("bins takes one recording, such as read(path)[0].")
    chosen = _pipeline(pipeline) if count is None else replace(_pipeline(pipeline), bins=count)
    signal = recording._inner.signal
    chosen.require_fit(signal.layout)
    starts = chosen.clean_starts(signal)
    batches = np.array_split(starts, 1 + len(starts) // _WINDOWS_AT_ONCE)
    values = np.concatenate([chosen.bins_at(signal, batch) for batch in batches])
    trial, window = np.full(len(starts), -1, np.int64), chosen.window(signal.layout)
    for index, span in enumerate(recording._inner.trials):
        trial[(starts >= span.start) & (starts + window <= span.stop)] = index
    return Bins(values, chosen.bin_frequencies_hz(signal.layout), starts - signal.start, trial)


def score_pairs(
    recordings: Recording | Iterable[Recording], *, pipeline: str = "default", seed: int = 0
) -> list[Row]:
    """For each subject, the best pair of tasks and the score of every pair.

    `later` is the accuracy to report: `by_trial` chose the pair, so it flatters it.
    """
    settings = Settings(pipeline, seed)
    return _each(recordings, _pipeline(pipeline), (), lambda one: pairs.row(one, settings, {}))


def replay(
    recordings: Recording | Iterable[Recording],
    protocol: str = "adaptive",
    *,
    pipeline: str | None = None,
    order: Iterable[str] = (),
    seed: int = 0,
) -> list[Row]:
    """For each subject, how a calibration would have gone on their recorded trials.

    `order` names the tasks to try, first to last. By default it is the recorded order.
    """
    if protocol not in PROTOCOLS:
        raise InputError(f"There is no protocol {protocol!r}. Choose from {', '.join(PROTOCOLS)}.")
    settings = Settings(pipeline, seed, protocol=protocol)

    def run(person: Person) -> Row:
        return {"subject": person.subject, **protocols.row(person, settings, {})[protocol]}

    return _each(recordings, _pipeline(pipeline or "default"), names(order), run)


def _pipeline(name: str) -> Pipeline:
    if name not in PIPELINES:
        raise InputError(f"There is no pipeline {name!r}. Choose from {', '.join(PIPELINES)}.")
    return PIPELINES[name]


def _each(
    recordings: Recording | Iterable[Recording],
    pipeline: Pipeline,
    order: tuple[str, ...],
    analyse: Callable[[Person], Row],
) -> list[Row]:
    given = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if not given or not all(isinstance(recording, Recording) for recording in given):
        raise InputError("This takes one or more recordings, from read or from_mne.")
    present = {trial.task for recording in given for trial in recording.trials}
    if unknown := [task for task in order if task not in present]:
        raise InputError(f"order names {', '.join(unknown)}, of which there is no trial.")
    rows, reasons = [], []
    for person in people_in([recording._inner for recording in given], pipeline, order):
        try:
            person.require_a_pair()
            rows.append(analyse(person))
        except InputError as error:
            reasons.append(f"Left out {person.subject}: {error}")
    if not rows:
        raise InputError("\n".join(["Nobody in these recordings can be analysed.", *reasons]))
    for reason in reasons:
        warnings.warn(reason, stacklevel=3)
    return rows
