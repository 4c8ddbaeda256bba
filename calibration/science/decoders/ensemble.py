"""A linear model of each view, weighed for one person by cross-validation.

All of it is fitted from the sums of folds, so the many models of a nested cross-validation never
go back to the windows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from operator import add
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders import lda
from calibration.science.decoders.evaluation import FOLDS, groups_of
from calibration.science.decoders.linear import LinearDecoder
from calibration.science.decoders.model import Example, Folds, Model, Pair
from calibration.science.features.ensemble import channel_groups, columns
from calibration.science.features.log_bins import Pipeline
from devices.signal import Layout

# A peak gets weight only for what its effect has beyond this many standard deviations of all.
SPARSITY = 2.0
MEDIAN_TO_SD = 1.4826
# Models are solved together up to this many values of their covariances, which bounds the memory.
MAX_VALUES = 50_000

_SUMS: WeakKeyDictionary[Example, dict[str, lda.Sums]] = WeakKeyDictionary()
_DEALT: WeakKeyDictionary[Folds, "_Task"] = WeakKeyDictionary()


class Ensemble(LinearDecoder):
    """The weighted sum of the views' models is one linear model, so it blends like any other."""

    name = "ensemble"

    def fit(self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
        """The views' shares come from a cross-validation of these examples alone."""
        views, shares = _weighed(pipeline, pair, examples)
        weights, intercepts = views.combined(shares[:, None])
        return Model(pipeline, pair, weights[0], float(intercepts[0]))

    def held_out(
        self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example], sides: Sequence[Folds]
    ) -> Floats:
        """Nested: a fold's shares come from models that saw neither it nor the fold they score."""
        count = sides[0].count
        twos = list(combinations(range(count), 2)) if count > 2 else []
        left_out = [*((fold,) for fold in range(count)), *twos]
        views = _Views.fit(pipeline, [_task_of(side) for side in sides], left_out)
        without = np.zeros((count, count), np.int64)
        for number, (one, other) in enumerate(twos, count):
            without[one, other] = without[other, one] = number
        inner = views.margins[:, without[:, views.folds], np.arange(len(views.folds))]
        # A margin of 0 counts for nothing, which keeps each fold's own trials out of its shares.
        inner *= (views.folds != np.arange(count)[:, None]) & bool(twos)
        weights, intercepts = views.combined(_shares(inner))
        first, second = (side.values(weights, intercepts) for side in sides)
        return np.concatenate([-first, second])

    def adapt(self, model: Model, cued: Sequence[Example]) -> Model:
        """A view that today's signal lacks, as in compact mode, is first taken out of the model."""
        present = np.any([example.features.any(axis=0) for example in cued], axis=0)
        if model.weights[~present].any():
            # The old intercept allowed for those views, so it says nothing without them.
            means = [[e.features.mean(axis=0) for e in cued if e.task == t] for t in model.pair]
            middle = np.mean([np.mean(side, axis=0) for side in means], axis=0)
            weights = model.weights * present
            model = replace(model, weights=weights, intercept=-float(middle @ weights))
        return super().adapt(model, cued)

    def in_words(self, pipeline: Pipeline) -> str:
        """Its name, for a methods paragraph."""
        return "a linear model of each view, weighted by cross-validation within each training set"

    def describe(self, model: Model, layout: Layout) -> dict[str, Any]:
        """Each view's weights, with its share already in them."""
        channels = len(layout.channels)
        views = columns(len(model.weights), channels).values()
        bins, peaks, covariances = (model.weights[view] for view in views)
        groups = len(channel_groups(channels))
        return {
            "decoder": self.name,
            "weights": bins.reshape(channels, -1).tolist(),
            "peak_weights": peaks.reshape(channels, -1).tolist(),
            "covariance_weights": covariances.reshape(groups, -1).tolist() if groups else [],
        }


def view_shares(pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> dict[str, float]:
    """The share that `fit` gives to each view that the examples have. They sum to 1."""
    views, shares = _weighed(pipeline, pair, examples)
    return dict(zip(views.columns, shares.tolist(), strict=True))


@dataclass(frozen=True)
class _Task:
    """One task's trials: each view's sums by fold, and each trial's mean row and fold."""

    channels: int
    sums: dict[str, lda.Sums]
    means: Floats
    folds: Any


@dataclass(frozen=True)
class _Views:
    """Several models of each view. Each puts the means of its training windows at -1 and 1.

    weights: (models, features). intercepts: (views, models). margins: (views, models, trials).
    """

    columns: dict[str, slice]
    weights: Floats
    intercepts: Floats
    margins: Floats
    folds: Any

    @staticmethod
    def fit(
        pipeline: Pipeline, tasks: Sequence[_Task], left_out: Sequence[tuple[int, ...]]
    ) -> "_Views":
        first, second = tasks
        means = np.concatenate([first.means, second.means])
        folds = np.concatenate([first.folds, second.folds])
        signs = np.repeat([-1, 1], [len(first.means), len(second.means)])
        kept = np.array([[f not in out for f in range(folds.max() + 1)] for out in left_out], float)
        every = columns(means.shape[1], first.channels)
        used = {view: at for view, at in every.items() if all(view in t.sums for t in tasks)}
        weights = np.zeros((len(kept), means.shape[1]))
        intercepts, margins = np.empty((len(used), len(kept))), []
        for number, (view, at) in enumerate(used.items()):
            solved = (
                _sparse(*moments)
                if view == "peaks"
                else lda.solve_from(*moments[:3], pipeline.shrinkage, relative=view == "bins")
                for moments in _moments(first.sums[view], second.sums[view], kept)
            )
            weights[:, at], intercepts[number] = map(np.concatenate, zip(*solved, strict=True))
            margins.append((weights[:, at] @ means[:, at].T + intercepts[number, :, None]) * signs)
        return _Views(used, weights, intercepts, np.array(margins), folds)

    def combined(self, shares: Floats) -> tuple[Floats, Floats]:
        """(views, n) of shares to the weights and intercepts of the first n models."""
        count = shares.shape[1]
        weights = self.weights[:count].copy()
        for at, share in zip(self.columns.values(), shares, strict=True):
            weights[:, at] *= share[:, None]
        return weights, (shares * self.intercepts[:, :count]).sum(axis=0)


def _weighed(pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> tuple[_Views, Floats]:
    """Model 0 has seen every trial, and the others give the shares."""
    groups = {task: groups_of(examples, task) for task in pair}
    count = min(FOLDS, *map(len, groups.values()))
    tasks = [
        _dealt({e: own.index(e.group) % count for e in examples if e.task == task}, count)
        for task, own in groups.items()
    ]
    ones = [(fold,) for fold in range(count)] if count > 1 else []
    views = _Views.fit(pipeline, tasks, [(), *ones])
    scored = np.arange(len(views.folds) if ones else 0)
    return views, _shares(views.margins[:, 1 + views.folds[scored], scored])


def _shares(margins: Floats) -> Floats:
    """(views, ..., trials) of held-out margins to (views, ...) that sum to 1. Bins come first.

    A view's share grows as exp(z² / 2), with z = Σm / √Σm²: roughly how much likelier its margins
    are if it hears the task than if it does not. z is at most √n, so a few trials move little.
    The other views start from 0, so that with no evidence the model is that of the log bins.
    """
    z = np.maximum(margins.sum(axis=-1), 0) / np.sqrt((margins**2).sum(axis=-1) + 1e-12)
    top = z.max(axis=0) ** 2 / 2
    odds = np.exp(z**2 / 2 - top)
    odds[1:] -= np.exp(-top)
    return np.asarray(odds / odds.sum(axis=0))


def _moments(
    first: lda.Sums, second: lda.Sums, kept: Floats
) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """The pooled scatter, the two tasks' means and the count of windows, some models at a time.

    The sums are stacked by fold, and `kept` (models, folds) is 1 for those that a model may see.
    """
    products = (first.second + second.second).reshape(len(first.second), -1)
    counts = np.stack([kept @ task.count.ravel() for task in (first, second)], axis=-1)
    totals = np.stack([np.tensordot(kept, task.first, 1) for task in (first, second)], axis=-1)
    means = totals / counts[:, None, None]
    step = max(1, MAX_VALUES // products.shape[1])
    for some in (slice(at, at + step) for at in range(0, len(kept), step)):
        scatter = (kept[some] @ products).reshape(-1, *first.second.shape[1:])
        scatter -= totals[some] @ np.ascontiguousarray(means[some].swapaxes(-1, -2))
        yield scatter, means[some, ..., 0], means[some, ..., 1], counts[some].sum(axis=-1)


def _sparse(scatter: Floats, first: Floats, second: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Shrunken centroids (Tibshirani et al., 2002): most peaks are noise, and get no weight."""
    difference, variance = (second - first)[..., 0], scatter[..., 0, 0] / count[:, None]
    varies = (variance > 1e-12).any(axis=0)
    # Adding the typical variance keeps a peak that is steady by luck from taking over.
    spread = np.sqrt(variance + variance.mean(axis=1, keepdims=True) + 1e-12)
    effect = np.abs(difference) / spread
    noise = MEDIAN_TO_SD * np.median(effect[:, varies if varies.any() else ~varies], axis=1)
    weights = np.sign(difference) * np.maximum(effect - SPARSITY * noise[:, None], 0) / spread
    weights *= 2 / np.maximum((weights * difference).sum(axis=1, keepdims=True), 1e-12)
    return weights, -(weights * (first + second)[..., 0]).sum(axis=1) / 2


def _task_of(side: Folds) -> _Task:
    if side not in _DEALT:
        _DEALT[side] = _dealt(side.fold_of, side.count)
    return _DEALT[side]


def _dealt(fold_of: dict[Example, int], count: int) -> _Task:
    fold_of = {example: at for example, at in fold_of.items() if len(example.features)}
    some = next(iter(fold_of))
    folds = [[_sums_of(e) for e, at in fold_of.items() if at == fold] for fold in range(count)]
    sums = {
        view: lda.Sums.stack([reduce(add, (own[view] for own in fold)) for fold in folds])
        for view in _sums_of(some)
    }
    sums = {view: own for view, own in sums.items() if view == "bins" or own.first.any()}
    means = np.array([example.features.mean(axis=0) for example in fold_of])
    return _Task(some.channels, sums, means, np.array(list(fold_of.values())))


def _sums_of(example: Example) -> dict[str, lda.Sums]:
    """Bins covary within a channel, covariances within a group, and each peak stands alone."""
    if (found := _SUMS.get(example)) is None:
        rows, channels = example.features, example.channels
        bins, peaks, covariances = (rows[:, at] for at in columns(rows.shape[1], channels).values())
        found = {"bins": lda.Sums.of(bins, channels), "peaks": lda.Sums.of(peaks, peaks.shape[1])}
        if groups := len(channel_groups(channels)):
            found["covariances"] = lda.Sums.of(covariances, groups, relative=False)
        _SUMS[example] = found
    return found
