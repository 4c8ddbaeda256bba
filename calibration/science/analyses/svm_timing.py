"""What the paper's LinearSVC costs, in CPU time of this process."""

from collections.abc import Callable, Sequence
from time import process_time
from typing import TypeVar

import numpy as np

from calibration.science.analyses.parts import Row
from calibration.science.decoders.model import Example

Result = TypeVar("Result")

# Several ticks of the coarsest CPU clock, which is Windows' at 16 ms.
AT_LEAST_S = 0.05


def measure(examples: Sequence[Example], svm_c: float) -> Row:
    """A fit to all the windows of two tasks, and the prediction of one window."""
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
