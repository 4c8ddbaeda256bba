"""Cross-validating all 21 pairs, against a plain scikit-learn loop. Both start from their bins."""

import time
import warnings
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import LinearSVC

from benchmarks.timer import best_ms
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

    ours_ms = best_ms(search, 7)
    loop_ms, wide_ms = (_loop_ms(replace(PIPELINES["paper"], bins=n), trials) for n in (100, 1024))
    return {
        "search_ms": round(ours_ms, 1),
        "sklearn_100_bins_ms": round(loop_ms),
        "sklearn_1024_bins_ms": round(wide_ms),
        "speedup_vs_sklearn": round(loop_ms / ours_ms, 1),
    }


def _loop_ms(pipeline: Pipeline, trials: list[tuple[str, Signal]]) -> float:
    bins = np.array([pipeline.features(trial) for _, trial in trials])
    tasks = np.repeat([task for task, _ in trials], bins.shape[1])
    folds = np.repeat(np.arange(len(trials)) // 7 % FOLDS, bins.shape[1])
    windows = bins.reshape(len(tasks), -1)
    warnings.simplefilter("ignore", ConvergenceWarning)
    began = time.process_time()
    for pair in PAIRS:
        for fold in range(FOLDS):
            train, test = (np.isin(tasks, pair) & side for side in (folds != fold, folds == fold))
            svm = LinearSVC(C=100, dual="auto").fit(windows[train], tasks[train])
            svm.score(windows[test], tasks[test])
    return 1000 * (time.process_time() - began)
