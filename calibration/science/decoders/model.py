"""Fitting a pair of tasks, and the fitted model as plain data."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, Self

import numpy as np

from calibration.science.arrays import Floats, Indexes
from calibration.science.decoders import classifiers, lda
from calibration.science.features import imagery
from calibration.science.features.imagery_pipeline import (
    ImageryPipeline,
    channels_read,
    pipeline_from,
)
from calibration.science.features.log_bins import Pipeline
from devices.signal import Signal
from studies.errors import InputError

Pair = tuple[str, str]

# A linear model is written as 1, which every version reads.
LINEAR_FORMAT, MODEL_FORMAT = 1, 2


@dataclass(frozen=True, eq=False)
class Example:
    """One trial's features (windows, features). Examples of one `group` are never separated."""

    task: str
    features: Floats
    group: str
    channels: int = 1

    @classmethod
    def of(cls, task: str, trial: Signal, group: str, pipeline: Pipeline) -> Self:
        return cls(
            task, pipeline.features(trial), group, len(channels_read(pipeline, trial.layout))
        )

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
            "format": LINEAR_FORMAT,
            "pipeline": asdict(self.pipeline),
            "pair": list(self.pair),
            "weights": self.weights.tolist(),
            "intercept": self.intercept,
        }

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Model":
        if is_erased(stored):
            raise InputError("This model was erased when someone whose data it held withdrew.")
        if stored["format"] > MODEL_FORMAT:
            raise InputError(f"This model has format {stored['format']}; update bciweb to use it.")
        first, second = stored["pair"]
        pipeline, weights = pipeline_from(stored["pipeline"]), np.array(stored["weights"])
        linear = pipeline, (first, second), weights, stored["intercept"]
        if "classifier" not in stored:
            return Model(*linear)
        classifier = classifiers.Classifier.from_json(stored["classifier"])
        return SelectingModel(*linear, np.array(stored["selected"]), classifier)


@dataclass(frozen=True, eq=False)
class SelectingModel(Model):
    """A classifier of some features. It has no `weights`, and `intercept` shifts its values."""

    selected: Indexes
    classifier: classifiers.Classifier

    def decide(self, features: Floats) -> Floats:
        values = self.classifier.decide(features[..., self.selected]) + self.intercept
        return values.reshape(features.shape[:-1])

    def to_json(self) -> dict[str, Any]:
        own = {"selected": self.selected.tolist(), "classifier": self.classifier.to_json()}
        return super().to_json() | own | {"format": MODEL_FORMAT}


def erased(stored: dict[str, Any]) -> dict[str, Any]:
    """What is left of a model without its arrays."""
    return {"pair": stored["pair"], "erased": True}


def is_erased(stored: dict[str, Any]) -> bool:
    return "erased" in stored


def of_pair(examples: Sequence[Example], pair: Pair) -> list[Example]:
    return [example for example in examples if example.task in pair]


def sums_of(examples: Sequence[Example], task: str) -> lda.Sums:
    return reduce(add, (example.sums for example in examples if example.task == task))


def fit(pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
    selects = isinstance(pipeline, ImageryPipeline)
    # One trial of a task allows no t-test. It happens in the folds of a first cross-validation.
    too_few = selects and any(sum(e.task == task for e in examples) < 2 for task in pair)
    if too_few or (pipeline.decoder == "lda" and not selects):
        first, second = (sums_of(examples, task) for task in pair)
        weights, intercept = lda.solve(first, second, pipeline.shrinkage)
        return Model(pipeline, pair, weights, float(intercept))
    examples = of_pair(examples, pair)
    features = np.concatenate([example.features for example in examples])
    is_second = np.repeat(
        [example.task == pair[1] for example in examples],
        [len(example.features) for example in examples],
    )
    if isinstance(pipeline, ImageryPipeline):
        selected = imagery.select(features, is_second, imagery.P_SPECIFIC)
        classifier = classifiers.fit(pipeline.classifier, features[:, selected], is_second)
        return SelectingModel(pipeline, pair, np.empty(0), 0.0, selected, classifier)
    from calibration.science.decoders.estimators import PairSVM  # scikit-learn is slow to import

    decoder = PairSVM(C=pipeline.svm_c).fit(features, is_second)
    return Model(pipeline, pair, decoder.coef_, decoder.intercept_)
