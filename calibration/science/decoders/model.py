"""What every decoder shares: examples in, and a fitted model out that is plain data."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any, ClassVar, Self

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders import lda
from calibration.science.features.log_bins import Pipeline, pipeline_from
from devices.signal import Layout, Signal
from studies.errors import InputError

Pair = tuple[str, str]

# A linear model is written as 1, which every version reads.
LINEAR_FORMAT, MODEL_FORMAT = 1, 2
# In adapting, the older model weighs as much as this many new trials.
WEIGHTS_MEMORY = 16


@dataclass(frozen=True, eq=False)
class Example:
    """One trial's features (windows, features). Examples of one `group` are never separated."""

    task: str
    features: Floats
    group: str
    channels: int = 1

    @classmethod
    def of(cls, task: str, trial: Signal, group: str, pipeline: Pipeline) -> Self:
        """A trial's clean windows, as the pipeline sees them."""
        return cls(task, pipeline.features(trial), group, len(pipeline.channels_read(trial.layout)))

    @cached_property
    def sums(self) -> lda.Sums:
        """All that LDA needs of these windows."""
        return lda.Sums.of(self.features, self.channels)


@dataclass(frozen=True, eq=False)
class Model:
    """`features @ weights + intercept` is above 0 for the pair's second task."""

    pipeline: Pipeline
    pair: Pair
    weights: Floats
    intercept: float

    def decide(self, features: Floats) -> Floats:
        """(..., features) to (...): near -1 for the pair's first task, and 1 for its second."""
        return features @ self.weights + self.intercept

    def margins(self, example: Example) -> Floats:
        """Each window's decision value, signed so that above 0 is correct."""
        return self.decide(example.features) * (1 if example.task == self.pair[1] else -1)

    def to_json(self) -> dict[str, Any]:
        """Settings and arrays, as `from_json` reads them. Nothing is pickled."""
        return {
            "format": LINEAR_FORMAT,
            "pipeline": self.pipeline.to_json(),
            "pair": list(self.pair),
            "weights": self.weights.tolist(),
            "intercept": self.intercept,
        }

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Model":
        """A model of any decoder. Raises InputError if it was erased, or is too new."""
        if is_erased(stored):
            raise InputError("This model was erased when someone whose data it held withdrew.")
        if stored["format"] > MODEL_FORMAT:
            raise InputError(f"This model has format {stored['format']}; update bciweb to use it.")
        first, second = stored["pair"]
        pipeline, weights = pipeline_from(stored["pipeline"]), np.array(stored["weights"])
        linear = Model(pipeline, (first, second), weights, stored["intercept"])
        return decoder_of(pipeline).load(linear, stored)


class Folds:
    """One task's trials with the fold of each, shared by all the pairs that the task is in."""

    def __init__(self, fold_of: dict[Example, int], count: int) -> None:
        self.fold_of, self.count = fold_of, count

    @cached_property
    def rest(self) -> lda.Sums:
        """For each fold, the sums of the trials in all the others."""
        dealt = self.fold_of.items()
        folds = [[e.sums for e, at in dealt if at == fold] for fold in range(self.count)]
        return lda.Sums.without_each(folds)

    def values(self, weights: Floats, intercepts: Floats) -> Floats:
        """(windows,): each one's decision value, from the linear model of its own fold."""
        windows, folds = self._windows
        return np.asarray((windows @ weights.T + intercepts)[np.arange(len(folds)), folds])

    @cached_property
    def _windows(self) -> tuple[Floats, Any]:
        rows = [example.features for example in self.fold_of]
        return np.concatenate(rows), np.repeat(list(self.fold_of.values()), list(map(len, rows)))


class Decoder(ABC):
    """A way to fit a pair. Defining a subclass with a `name` lets a pipeline ask for it."""

    name: ClassVar[str]
    # Whether `adapt` learns new weights. If not, it only moves the boundary.
    blends: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _DECODERS[cls.name] = cls

    @abstractmethod
    def fit(self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
        """From examples of the pair's two tasks, in recorded order."""

    @abstractmethod
    def in_words(self, pipeline: Pipeline) -> str:
        """Its name, for a methods paragraph."""

    def held_out(
        self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example], sides: Sequence[Folds]
    ) -> Floats:
        """(windows,): each one's margin, from a model fitted without its fold."""
        fold_of = sides[0].fold_of | sides[1].fold_of
        margins: list[Floats] = []
        for fold in range(sides[0].count):
            model = self.fit(pipeline, pair, [e for e in examples if fold_of.get(e, fold) != fold])
            margins += [model.margins(e) for e, at in fold_of.items() if at == fold]
        return np.concatenate(margins)

    def adapt(self, model: Model, cued: Sequence[Example]) -> Model:
        """Move the boundary towards the middle of new trials of both tasks."""
        sides = [[model.decide(e.features).mean() for e in cued if e.task == t] for t in model.pair]
        offset = float(np.mean([np.mean(side) for side in sides]))
        share = len(cued) / (len(cued) + WEIGHTS_MEMORY)
        return replace(model, intercept=model.intercept - share * offset)

    def load(self, linear: Model, stored: dict[str, Any]) -> Model:
        """The model that `stored` holds, given its linear part."""
        return linear

    def describe(self, model: Model, layout: Layout) -> dict[str, Any]:
        """What another program needs to apply the model to rows, for a model file."""
        channels = len(model.pipeline.channels_read(layout))
        return {"decoder": self.name, "weights": model.weights.reshape(channels, -1).tolist()}


_DECODERS: dict[str, type[Decoder]] = {}


def decoder_of(pipeline: Pipeline) -> Decoder:
    """The decoder that a pipeline names."""
    if pipeline.decoder_name not in _DECODERS:
        raise InputError(f"There is no decoder {pipeline.decoder_name!r} in this version.")
    return _DECODERS[pipeline.decoder_name]()


def fit(pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
    """A model that tells the pair's tasks apart. Examples of other tasks are passed over."""
    return decoder_of(pipeline).fit(pipeline, pair, of_pair(examples, pair))


def erased(stored: dict[str, Any]) -> dict[str, Any]:
    """What is left of a model without its arrays."""
    return {"pair": stored["pair"], "erased": True}


def is_erased(stored: dict[str, Any]) -> bool:
    """Whether a withdrawal or a correction has taken a stored model's arrays."""
    return "erased" in stored


def of_pair(examples: Sequence[Example], pair: Pair) -> list[Example]:
    """Those of the pair's two tasks, in the order given."""
    return [example for example in examples if example.task in pair]


def sums_of(examples: Sequence[Example], task: str) -> lda.Sums:
    """The sums of all of one task's windows."""
    return reduce(add, (example.sums for example in examples if example.task == task))


def stacked(examples: Sequence[Example], pair: Pair) -> tuple[Floats, Any]:
    """All windows (windows, features), and for each whether it is of the pair's second task."""
    rows = [example.features for example in examples]
    is_second = np.repeat([example.task == pair[1] for example in examples], list(map(len, rows)))
    return np.concatenate(rows), is_second
