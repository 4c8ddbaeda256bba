"""Accuracy against the length of a recording and the seconds of training, crossed with bins."""

from collections.abc import Sequence
from dataclasses import replace

from calibration.science.analyses import early_pair, statistics
from calibration.science.analyses.duration_sections import GRIDS
from calibration.science.analyses.duration_sections import sections as sections
from calibration.science.analyses.early_pair import EarlyPair, Spectra, examples_of
from calibration.science.analyses.parts import Row, Settings, SharedBySubject
from calibration.science.decoders import evaluation
from calibration.science.decoders.model import fit
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import Person
from devices.signal import Kind, Signal
from studies.errors import InputError

BINS = (20, 100, 500)
LENGTHS_S = (0.5, 1, 2, 3, 4, 6, 9)
TRAINING_S = (5, 10, 20, 30, 40, 60)


def _sizes(settings: Settings) -> list[int]:
    return sorted(set(settings.bins or BINS))


def _pipeline(settings: Settings) -> Pipeline:
    pipeline = settings.pipeline_or("paper")
    return replace(pipeline, bins=early_pair.nearest(_sizes(settings), pipeline.bins))


def _choose(person: Person, pipeline: Pipeline) -> EarlyPair:
    if any(trial.signal.layout.kind is Kind.SPECTRA for trial in person.trials):
        raise InputError("their recordings hold only spectra, and shorter windows need raw samples")
    return early_pair.choose(person, pipeline)


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """One pair's scores by seconds of a recording, and by seconds of training, at each size."""
    pipeline, sizes = _pipeline(settings), _sizes(settings)
    chosen = _choose(person, pipeline)
    lengths = {f"{s:g}": _at_length(chosen, pipeline, s, sizes) for s in LENGTHS_S}
    training = {f"{s:g}": _after_training(chosen, pipeline, s, sizes) for s in TRAINING_S}
    return {
        "subject": person.subject,
        "pair": list(chosen.pair),
        "later": chosen.later(pipeline, examples_of(chosen.spectra, pipeline)),
        "length": {seconds: cells for seconds, cells in lengths.items() if cells},
        "training": {seconds: cells for seconds, cells in training.items() if cells},
    }


def middle(trial: Signal, seconds: float, hop: int) -> Signal | None:
    """A trial's middle `seconds`, or None if it is too short.

    It begins at a multiple of `hop` samples, as windows do, or one window's length would hold none.
    """
    samples = trial.layout.samples_in(seconds)
    starts = range(-(-trial.start // hop) * hop, trial.stop - samples + 1, hop)
    if not starts:
        return None
    start = starts[len(starts) // 2]
    return trial.cut(start, start + samples)


def _at_length(chosen: EarlyPair, pipeline: Pipeline, seconds: float, sizes: Sequence[int]) -> Row:
    """Empty unless both tasks have an early and a later trial that is this long."""
    pipeline = replace(pipeline, window_s=min(seconds, pipeline.window_s))
    averaged: list[Spectra] = []
    for trial, _ in chosen.spectra:
        part = middle(trial.signal, seconds, pipeline.hop(trial.signal.layout))
        if part is not None and len(power := pipeline.power(part)):
            averaged.append((trial, power.mean(axis=0, keepdims=True)))
    if len({(trial.task, trial.group in chosen.early) for trial, _ in averaged}) < 4:
        return {}
    sized = [replace(pipeline, bins=size) for size in sizes]
    return {str(p.bins): chosen.scores(p, examples_of(averaged, p)) for p in sized}


def first_seconds(
    chosen: EarlyPair, pipeline: Pipeline, task: str, seconds: float
) -> list[Spectra]:
    """The windows within a task's first seconds. Empty if its early trials are shorter."""
    layout = chosen.spectra[0][0].signal.layout
    left, taken = layout.samples_in(seconds), []
    for trial, power in chosen.spectra:
        if trial.task == task and trial.group in chosen.early and left > 0:
            signal = trial.signal
            if count := len(pipeline.clean_starts(signal.cut(signal.start, signal.start + left))):
                taken.append((trial, power[:count]))
            left -= len(signal)
    return taken if left <= 0 else []


def _after_training(
    chosen: EarlyPair, pipeline: Pipeline, seconds: float, sizes: Sequence[int]
) -> Row:
    first, second = (first_seconds(chosen, pipeline, task, seconds) for task in chosen.pair)
    if not first or not second:
        return {}
    rest = [(trial, power) for trial, power in chosen.spectra if trial.group not in chosen.early]
    found = {}
    for size in sizes:
        sized = replace(pipeline, bins=size)
        model = fit(sized, chosen.pair, examples_of(first + second, sized))
        tests = examples_of(rest, sized)
        openings = [replace(test, features=test.features[:1]) for test in tests]
        found[str(size)] = {
            "later": evaluation.accuracy(model, tests),
            "first_reading": evaluation.accuracy(model, openings),
        }
    return found


def held_out(row: Row) -> float | None:
    """The share of the later half's windows that is correct, with trials at their full length."""
    return float(row["later"])


def chance(person: Person, settings: Settings, pool: SharedBySubject) -> float | None:
    """What `held_out` gives, without the grids of lengths and bins."""
    pipeline = _pipeline(settings)
    chosen = _choose(person, pipeline)
    return chosen.later(pipeline, examples_of(chosen.spectra, pipeline))


def summary(rows: list[Row], settings: Settings) -> Row:
    """Means and 95% intervals over people. `length` and `training` are by seconds, then bins."""
    reference = _pipeline(settings).bins
    found: Row = {"later": statistics.mean(r["later"] for r in rows), "reference_bins": reference}
    sizes = [str(size) for size in _sizes(settings)]
    for grid, scores in GRIDS.items():
        found[grid] = {
            seconds: {size: _over(_cells(rows, grid, seconds, size), scores) for size in sizes}
            for seconds in sorted({seconds for r in rows for seconds in r[grid]}, key=float)
        }
    return found | {"comparisons": _comparisons(rows, found, sizes, str(reference))}


def _cells(rows: list[Row], grid: str, seconds: str, size: str) -> list[Row]:
    return [r[grid].get(seconds, {}).get(size, {}) for r in rows]


def _over(cells: list[Row], scores: Sequence[str]) -> Row:
    values = {score: [cell[score] for cell in cells if cell] for score in scores}
    means: Row = {score: statistics.mean(values[score]) for score in scores}
    intervals = {score: statistics.interval(values[score]) for score in scores}
    return means | {"people": sum(map(bool, cells)), "intervals": intervals}


def _comparisons(rows: list[Row], found: Row, sizes: list[str], reference: str) -> Row:
    """The two ends of each axis."""
    tests = {}
    for grid, scores in GRIDS.items():
        if len(found[grid]) < 2:
            continue
        least, *_, most = found[grid]
        ends = {f"{grid} {most} s less {least} s": ((most, reference), (least, reference))}
        if grid == "training" and len(sizes) > 1:
            name = f"{sizes[-1]} less {sizes[0]} bins, training {most} s"
            ends[name] = (most, sizes[-1]), (most, sizes[0])
        for name, places in ends.items():
            first, second = (_cells(rows, grid, *place) for place in places)
            tests[name] = {
                s: statistics.paired([c.get(s) for c in first], [c.get(s) for c in second])
                for s in scores
            }
    return tests


def methods(settings: Settings) -> str:
    """The two grids and the tests between their ends, as a paragraph for a paper."""
    pipeline = _pipeline(settings)
    return (
        f"{early_pair.in_words(pipeline)} There were {early_pair.listed(_sizes(settings))} "
        "logarithmic bins, or one for each spectral value where there were fewer. "
        f"{early_pair.CHOICE} For the length of recording, the spectra of each trial's middle "
        f"{early_pair.listed(LENGTHS_S)} s were averaged into one vector; below "
        f"{pipeline.window_s:g} s the window shortened to that length. {early_pair.SCORES} For the "
        "amount of training, a model was fitted to the windows in the first "
        f"{early_pair.listed(TRAINING_S)} s of each of the two tasks, within the first half. These "
        "seconds leave out those that chose the pair. It was scored on all windows of the second "
        "half (`later`), and on only the first clean window of each of those trials "
        "(`first_reading`). A person counts at the durations that their recordings reach. The "
        f"ends of each range were compared at {pipeline.bins} bins by two-sided paired t-tests "
        "over people with Cohen's d, uncorrected for multiple tests."
    )
