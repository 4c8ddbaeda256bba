"""Shrinkage LDA on relative log power, fitted from sums.

Sums add up, so adding a trial or leaving one out never goes back to the windows. Each channel has
a covariance of its own, which keeps the cost linear in their number.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Self

import numpy as np

from calibration.science.arrays import Floats


@dataclass(frozen=True, eq=False)
class Sums:
    """Of windows: their count (1, 1), sum (channels, bins) and products (channels, bins, bins).

    A first axis more on each holds several folds at once.
    """

    count: Floats
    first: Floats
    second: Floats

    @classmethod
    def of(cls, features: Floats, channels: int) -> Self:
        """From (windows, channels times bins), less each window's mean over each channel's bins."""
        x = features.reshape(len(features), channels, -1).transpose(1, 0, 2)
        if x.shape[-1] > 1:
            # The overall level drifts most, with the fit of the sensor, so it is taken out.
            x = x - x.mean(axis=-1, keepdims=True)
        return cls(np.full((1, 1), float(len(features))), x.sum(axis=1), x.transpose(0, 2, 1) @ x)

    @classmethod
    def without_each(cls, folds: Sequence[Sequence["Sums"]]) -> Self:
        """For each fold, the sums of all the others."""
        totals = [reduce(add, fold) for fold in folds]
        parts = (
            np.stack([getattr(t, name) for t in totals]) for name in ("count", "first", "second")
        )
        return cls(*(part.sum(axis=0) - part for part in parts))

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.count + other.count, self.first + other.first, self.second + other.second)

    @cached_property
    def mean(self) -> Floats:
        """(..., channels, bins): m = Σx / n."""
        return self.first / self.count

    @cached_property
    def scatter(self) -> Floats:
        """(..., channels, bins, bins): Σ(x - m)(x - m)ᵀ, which is n times the covariance."""
        return self.second - self.first[..., :, None] * self.mean[..., None, :]


def solve(first: Sums, second: Sums, shrinkage: float) -> tuple[Floats, Floats]:
    """Weights (..., features) and intercept (...) that put the tasks' means at -1 and 1.

    w is proportional to ((1 - s) C + s tr(C)/p I)^-1 (m2 - m1), with C the pooled covariance.
    It sums to 0 over each channel, so it applies to plain log bins as well.
    """
    shrunk = first.scatter + second.scatter
    diagonal = np.einsum("...ii->...i", shrunk)
    sphere = diagonal.mean(axis=-1, keepdims=True)
    shrunk *= 1 - shrinkage
    diagonal += shrinkage * sphere + 1e-9
    difference = second.mean - first.mean
    weights: Floats = np.asarray(np.linalg.solve(shrunk, difference[..., None]), np.float64)[..., 0]
    if weights.shape[-1] > 1:
        weights -= weights.mean(axis=-1, keepdims=True)
    weights *= 2 / np.maximum((weights * difference).sum(axis=(-2, -1), keepdims=True), 1e-12)
    intercept = -(weights * (first.mean + second.mean)).sum(axis=(-2, -1)) / 2
    return weights.reshape(*weights.shape[:-2], -1), intercept
