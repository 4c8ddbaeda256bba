"""Cross-validating all 21 pairs, against plain scikit-learn loops. All start from their bins."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import LinearSVC

from benchmarks.timer import best_ms
from calibration.science.arrays import Floats
from calibration.science.decoders import PIPELINES, evaluation
from calibration.science.decoders.model import Example
from calibration.science.features.log_bins import Pipeline
from devices.signal import Signal
from devices.simulator import population

TRIALS, FOLDS = 12, 7
PAIRS = evaluation.all_pairs(population.PAPER_TASKS)


def run() -> dict[str, object]:
    person, ours = population.draw(2), PIPELINES["default"]
    cues = population.PAPER_TASKS * TRIALS
    trials = [(task, person.perform(task, 10, 15 * i)) for i, task in enumerate(cues)]
    binned = [(task, ours.features(trial)) for task, trial in trials]

    def search() -> list[float]:
        examples = [Example(task, bins, str(i)) for i, (task, bins) in enumerate(binned)]
        return evaluation.by_trial_all(ours, PAIRS, examples, FOLDS)

    def same_lda() -> list[float]:
        bins = np.array([own for _, own in binned])
        relative = bins - bins.mean(axis=-1, keepdims=True)
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=ours.shrinkage)
        return _scores(lda, relative, cues)

    if search() != same_lda():
        raise RuntimeError("The two searches differ in their scores, so their times say nothing.")
    # In turns, so that both meet the same moods of the machine.
    turns = [(best_ms(search, 7), best_ms(same_lda, 1)) for _ in range(5)]
    ours_ms, lda_ms = map(min, zip(*turns, strict=True))
    loop_ms, wide_ms = (_svm_ms(replace(PIPELINES["paper"], bins=n), trials) for n in (100, 1024))
    return {
        "search_ms": round(ours_ms, 1),
        "sklearn_lda_ms": round(lda_ms),
        "speedup_vs_sklearn_lda": round(lda_ms / ours_ms, 1),
        "sklearn_100_bins_ms": round(loop_ms),
        "sklearn_1024_bins_ms": round(wide_ms),
        "speedup_vs_sklearn": round(loop_ms / ours_ms, 1),
    }


def _svm_ms(pipeline: Pipeline, trials: list[tuple[str, Signal]]) -> float:
    bins = np.array([pipeline.features(trial) for _, trial in trials])
    warnings.simplefilter("ignore", ConvergenceWarning)
    cues = [task for task, _ in trials]
    return best_ms(lambda: _scores(LinearSVC(C=100, dual="auto"), bins, cues), 1)


def _scores(classifier: Any, bins: Floats, cues: Sequence[str]) -> list[float]:
    """Each pair's share of correct windows, from (trials, windows, bins)."""
    tasks = np.repeat(cues, bins.shape[1])
    folds = np.repeat(np.arange(len(cues)) // len(set(cues)) % FOLDS, bins.shape[1])
    windows, scores = bins.reshape(len(tasks), -1), []
    for pair in PAIRS:
        own = np.isin(tasks, pair)
        x, y, fold_of, right = windows[own], tasks[own] == pair[1], folds[own], 0
        for fold in range(FOLDS):
            test = fold_of == fold
            right += int((classifier.fit(x[~test], y[~test]).predict(x[test]) == y[test]).sum())
        scores.append(right / len(y))
    return scores
