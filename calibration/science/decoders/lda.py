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
    def of(cls, features: Floats, channels: int, relative: bool = True) -> Self:
        """From (windows, channels times bins). `relative` takes each channel's mean from a row."""
        x = features.reshape(len(features), channels, -1).transpose(1, 0, 2)
        if relative and x.shape[-1] > 1:
            # The overall level drifts most, with the fit of the sensor, so it is taken out.
            x = x - x.mean(axis=-1, keepdims=True)
        return cls(np.full((1, 1), float(len(features))), x.sum(axis=1), x.transpose(0, 2, 1) @ x)

    @classmethod
    def without_each(cls, folds: Sequence[Sequence["Sums"]]) -> Self:
        """For each fold, the sums of all the others."""
        each = cls.stack([reduce(add, fold) for fold in folds])
        return cls(*(part.sum(axis=0) - part for part in each._parts))

    @classmethod
    def stack(cls, folds: Sequence["Sums"]) -> Self:
        """Several, along a new first axis."""
        return cls(*map(np.stack, zip(*(fold._parts for fold in folds), strict=True)))

    @property
    def _parts(self) -> tuple[Floats, Floats, Floats]:
        return self.count, self.first, self.second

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
    return solve_from(first.scatter + second.scatter, first.mean, second.mean, shrinkage)


def solve_from(
    shrunk: Floats, first: Floats, second: Floats, shrinkage: float, relative: bool = True
) -> tuple[Floats, Floats]:
    """`solve`, given the pooled scatter, which it shrinks in place, and the two tasks' means."""
    diagonal = np.einsum("...ii->...i", shrunk)
    sphere = diagonal.mean(axis=-1, keepdims=True)
    shrunk *= 1 - shrinkage
    diagonal += shrinkage * sphere + 1e-9
    difference = second - first
    weights: Floats = np.asarray(np.linalg.solve(shrunk, difference[..., None]), np.float64)[..., 0]
    if relative and weights.shape[-1] > 1:
        weights -= weights.mean(axis=-1, keepdims=True)
    weights *= 2 / np.maximum((weights * difference).sum(axis=(-2, -1), keepdims=True), 1e-12)
    intercept = -(weights * (first + second)).sum(axis=(-2, -1)) / 2
    return weights.reshape(*weights.shape[:-2], -1), intercept
