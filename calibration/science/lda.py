"""Shrinkage LDA on relative log power, fitted from sums.

Sums add up, so adding a trial or leaving one out never goes back to the windows. Each channel has
a covariance of its own, which keeps the cost linear in their number.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calibration.science.arrays import Floats


@dataclass(frozen=True, eq=False)
class Sums:
    """Of windows: their count, sum (channels, bins) and products (channels, bins, bins)."""

    count: float
    first: Floats
    second: Floats

    @classmethod
    def of(cls, features: Floats, channels: int) -> Self:
        x = features.reshape(len(features), channels, -1).transpose(1, 0, 2)
        if x.shape[-1] > 1:
            # The overall level drifts most, with the fit of the sensor, so it is taken out.
            x = x - x.mean(axis=-1, keepdims=True)
        return cls(len(features), x.sum(axis=1), x.transpose(0, 2, 1) @ x)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.count + other.count, self.first + other.first, self.second + other.second)

    def __sub__(self, other: "Sums") -> "Sums":
        return Sums(self.count - other.count, self.first - other.first, self.second - other.second)

    def scatter(self) -> Floats:
        return self.second - self.first[:, :, None] * self.first[:, None, :] / self.count


def solve(first: Sums, second: Sums, shrinkage: float) -> tuple[Floats, float]:
    """Weights and intercept that put the first task's mean at -1 and the second's at 1.

    w is proportional to ((1 - s) C + s tr(C)/p I)^-1 (m2 - m1), with C the pooled covariance.
    It sums to 0 over each channel, so it applies to plain log bins as well.
    """
    low, high = first.first / first.count, second.first / second.count
    scatter = first.scatter() + second.scatter()
    size = scatter.shape[-1]
    sphere = np.trace(scatter, axis1=1, axis2=2)[:, None, None] / size * np.eye(size)
    shrunk = (1 - shrinkage) * scatter + shrinkage * sphere + 1e-9 * np.eye(size)
    weights = np.linalg.solve(shrunk, (high - low)[..., None])[..., 0]
    if size > 1:
        weights -= weights.mean(axis=-1, keepdims=True)
    weights *= 2 / max(float(np.vdot(weights, high - low)), 1e-12)
    return weights.ravel(), -float(np.vdot(weights, low + high)) / 2
