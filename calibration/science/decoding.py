"""Fitting a pair of tasks, and the fitted model as plain data."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, Self

import numpy as np

from calibration.science import lda
from calibration.science.arrays import Floats
from calibration.science.pipeline import Pipeline
from devices.signal import Signal
from studies.errors import InputError

Pair = tuple[str, str]

MODEL_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Example:
    """One trial's features (windows, features). Examples of one `group` are never separated."""

    task: str
    features: Floats
    group: str
    channels: int = 1

    @classmethod
    def of(cls, task: str, trial: Signal, group: str, pipeline: Pipeline) -> Self:
        return cls(task, pipeline.features(trial), group, len(trial.layout.channels))

    @cached_property
    def sums(self) -> lda.Sums:
        return lda.Sums.of(self.features, self.channels)


@dataclass(frozen=True, eq=False)
class Model:
    """`features @ weights + intercept` is above 0 for the pair's second task."""

    pipeline: Pipeline
    pair: Pair
    weights: Floats
    intercept: float

    def decide(self, features: Floats) -> Floats:
        return features @ self.weights + self.intercept

    def margins(self, example: Example) -> Floats:
        """Each window's decision value, signed so that above 0 is correct."""
        return self.decide(example.features) * (1 if example.task == self.pair[1] else -1)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": MODEL_FORMAT,
            "pipeline": asdict(self.pipeline),
            "pair": list(self.pair),
            "weights": self.weights.tolist(),
            "intercept": self.intercept,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        if stored["format"] > MODEL_FORMAT:
            raise InputError(f"This model has format {stored['format']}; update bciweb to use it.")
        first, second = stored["pair"]
        weights = np.array(stored["weights"])
        return cls(Pipeline(**stored["pipeline"]), (first, second), weights, stored["intercept"])


def of_pair(examples: Sequence[Example], pair: Pair) -> list[Example]:
    return [example for example in examples if example.task in pair]


def sums_of(examples: Sequence[Example], task: str) -> lda.Sums:
    return reduce(add, (example.sums for example in examples if example.task == task))


def fit(pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
    if pipeline.decoder == "lda":
        first, second = (sums_of(examples, task) for task in pair)
        weights, intercept = lda.solve(first, second, pipeline.shrinkage)
        return Model(pipeline, pair, weights, float(intercept))
    from calibration.science.estimators import PairSVM  # scikit-learn is slow to import

    examples = of_pair(examples, pair)
    features = np.concatenate([example.features for example in examples])
    is_second = np.repeat(
        [example.task == pair[1] for example in examples],
        [len(example.features) for example in examples],
    )
    decoder = PairSVM(C=pipeline.svm_c).fit(features, is_second)
    return Model(pipeline, pair, decoder.coef_, decoder.intercept_)
