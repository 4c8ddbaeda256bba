"""Accuracy, time and bytes against the number of bins."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean, median
from time import process_time
from typing import Any, TypeVar

import numpy as np

from calibration.science.analyses import early_pair, statistics
from calibration.science.analyses.early_pair import examples_of
from calibration.science.analyses.parts import Row, Settings, SharedBySubject
from calibration.science.analyses.resolution_sections import SCORES
from calibration.science.analyses.resolution_sections import sections as sections
from calibration.science.decoders.model import Example
from calibration.science.people import Person

# Sparse at the top, where one SVM fit takes a second.
BINS = (1, 4, 16, 40, 100, 256, 1024)
VARIANTS: dict[str, dict[str, Any]] = {
    "median": {"bin_statistic": "median"},
    "equal_width": {"spacing": "equal"},
}
# Compact mode sends float32.
BYTES_A_FEATURE = 4


def _sizes(settings: Settings) -> list[int]:
    return sorted(set(settings.bins or BINS))


def _reference(settings: Settings) -> int:
    return early_pair.nearest(_sizes(settings), settings.pipeline_or("paper").bins)


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """One pair's scores at each number of bins, and with median and equal-width bins."""
    pipeline, reference = settings.pipeline_or("paper"), _reference(settings)
    chosen = early_pair.choose(person, pipeline)

    def scored(**changes: Any) -> Row:
        changed = replace(pipeline, **changes)
        examples = examples_of(chosen.spectra, changed)
        return {**chosen.scores(changed, examples), "features": examples[0].features.shape[1]}

    # All sizes beyond the number of spectral values give the same features.
    capped = {size: min(size, chosen.spectra[0][1].shape[-1]) for size in _sizes(settings)}
    found = {size: scored(bins=size) for size in set(capped.values())}
    return {
        "subject": person.subject,
        "pair": list(chosen.pair),
        "reference_bins": reference,
        "bins": {str(size): found[real] for size, real in capped.items()},
        "variants": {name: scored(bins=reference, **how) for name, how in VARIANTS.items()},
    }


def time(person: Person, settings: Settings) -> Row:
    """`time_svm` on the person's pair, at each number of bins."""
    pipeline = settings.pipeline_or("paper")
    spectra = early_pair.choose(person, pipeline).spectra
    timings = {
        str(n): time_svm(examples_of(spectra, replace(pipeline, bins=n)), pipeline.svm_c)
        for n in _sizes(settings)
    }
    return {"timings": timings}


def held_out(row: Row) -> float | None:
    """The `later` score at the number of bins nearest to the pipeline's own."""
    return float(row["bins"][str(row["reference_bins"])]["later"])


def chance(person: Person, settings: Settings, pool: SharedBySubject) -> float | None:
    """What `held_out` gives, without the other numbers of bins."""
    pipeline = replace(settings.pipeline_or("paper"), bins=_reference(settings))
    chosen = early_pair.choose(person, pipeline)
    return chosen.later(pipeline, examples_of(chosen.spectra, pipeline))


def summary(rows: list[Row], settings: Settings) -> Row:
    """Mean accuracy, CPU time (ms) and bytes at each size, with regressions and paired tests."""
    bins = {str(size): _at(str(size), rows) for size in _sizes(settings)}
    reference, finest = str(_reference(settings)), list(bins)[-1]
    ours = [r["bins"][reference] for r in rows]
    others = {name: [r["variants"][name] for r in rows] for name in VARIANTS}
    speed_up = None
    if finest != reference:
        others["finest"] = [r["bins"][finest] for r in rows]
        each = [r["timings"][finest]["fit_ms"] / r["timings"][reference]["fit_ms"] for r in rows]
        speed_up = {
            "of_means": bins[finest]["fit_ms"] / bins[reference]["fit_ms"],
            "median": median(each),
            "range": [min(each), max(each)],
        }
    points = list({point["features"]: point for point in bins.values()}.values())
    fit_ms = [point["fit_ms"] for point in points]
    return {
        "bins": bins,
        "reference_bins": int(reference),
        "fit_speed_up": speed_up,
        "log_time_on_log_bins": _regression(
            [math.log10(point["features"]) for point in points], [math.log10(t) for t in fit_ms]
        ),
        "accuracy_on_fit_s": {
            score: _regression([t / 1000 for t in fit_ms], [point[score] for point in points])
            for score in SCORES
        },
        # Mean log bins at the reference size, less the other way.
        "comparisons": {
            name: {
                score: statistics.paired([r[score] for r in ours], [r[score] for r in theirs])
                for score in SCORES
            }
            for name, theirs in others.items()
        },
    }


def _at(size: str, rows: list[Row]) -> Row:
    cells = [r["bins"][size] | r["timings"][size] for r in rows]
    found: Row = {
        key: fmean(cell[key] for cell in cells)
        for key in (*SCORES, "fit_ms", "predict_ms", "features")
    }
    return found | {
        "bytes": found["features"] * BYTES_A_FEATURE,
        "intervals": {s: statistics.interval(cell[s] for cell in cells) for s in SCORES},
        "solvers": dict(Counter(cell["solver"] for cell in cells)),
        "not_converged": sum(not cell["converged"] for cell in cells),
    }


def _regression(x: Sequence[float], y: Sequence[float]) -> Row | None:
    from scipy.stats import linregress  # slow to import

    if len(set(x)) < 2 or len(set(y)) < 2:
        return None
    line = linregress(x, y)
    return {
        "slope": float(line.slope),
        "intercept": float(line.intercept),
        "r_squared": float(line.rvalue**2),
        # A line through two points tests nothing.
        "p": float(line.pvalue) if len(x) > 2 else None,
    }


def methods(settings: Settings) -> str:
    """The sizes, the comparisons and the timing, as a paragraph for a paper."""
    pipeline = settings.pipeline_or("paper")
    return (
        f"{early_pair.in_words(pipeline)} The same spectra gave "
        f"{early_pair.listed(_sizes(settings))} logarithmic bins, or one bin for each spectral "
        f"value where there were fewer. {early_pair.CHOICE} {early_pair.SCORES} At "
        f"{_reference(settings)} bins, mean log bins were compared with median bins, with "
        "equal-width bins and with the largest number of bins, by two-sided paired t-tests over "
        "people with Cohen's d, uncorrected for multiple tests. Times are the process CPU time "
        f'of LinearSVC (C = {pipeline.svm_c:g}, dual="auto") for a fit to all windows of the pair '
        "and for the prediction of one window, one person at a time, averaged over as many "
        f"calls as fill {AT_LEAST_S:g} s. liblinear uses dual coordinate descent when "
        "there are fewer windows than features, and otherwise its primal trust-region Newton "
        "solver. Regressions are least squares over the means at each size."
    )


Result = TypeVar("Result")

# Several ticks of the coarsest CPU clock, which is Windows' at 16 ms.
AT_LEAST_S = 0.05


def time_svm(examples: Sequence[Example], svm_c: float) -> Row:
    """LinearSVC's CPU time (ms) to fit all the windows of two tasks, and to predict one."""
    from calibration.science.decoders.estimators import (
        linear_svc,  # slow to import
        solver_for,  # slow to import
    )

    features = np.concatenate([example.features for example in examples])
    is_second = np.concatenate([[e.task != examples[0].task] * len(e.features) for e in examples])
    linear_svc(np.eye(2), np.array([False, True]), svm_c)  # a first call pays for lazy imports
    svm, fit_ms = _timed(lambda: linear_svc(features, is_second, svm_c))
    _, predict_ms = _timed(lambda: svm.predict(features[:1]))
    return {
        "fit_ms": fit_ms,
        "predict_ms": predict_ms,
        "solver": solver_for(features),
        "converged": bool(svm.n_iter_ < svm.max_iter),
        "windows": len(features),
    }


def _timed(call: Callable[[], Result]) -> tuple[Result, float]:
    start, calls = process_time(), 0
    while True:
        result, calls = call(), calls + 1
        if (spent := process_time() - start) >= AT_LEAST_S:
            return result, 1000 * spent / calls
