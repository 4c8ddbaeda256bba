"""The learned press: shrinkage LDA of one task against idle, and a cumulative sum of its scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.switch.press_bands import STEP_S, Bands, Reading

SHRINKAGE = 0.5
# Idle scores 0 on average, and the gesture 1. A score counts for the gesture above NEUTRAL, and
# counts in full from FULL on, so that nothing brief can make up in size what it lacks in length.
NEUTRAL, FULL = 0.55, 0.8
NEEDED_S = 3.0
# A change in log10 power that is smaller in every band may be chance. The bar is then kept this
# many standard deviations above idle's scores, so that someone who did nothing does not pass.
PLAIN_CHANGE, IDLE_DEVIATIONS = 0.75, 2.0
# How far, in log10 of power, a band may exceed all that calibration saw.
CEILING_MARGIN = 1.0


@dataclass(frozen=True, eq=False)
class Learned:
    """`weights` and `ceiling` are (channels, bands). A press takes `needed_s` of full evidence."""

    bands: ClassVar[Bands] = Bands(1.5, (1.0, 2.5, 4.5, 6.5, 8.5, 10.5, 13.0, 17, 22, 30, 45))
    release_s: ClassVar[float] = 1.0
    waits_after_gap: ClassVar[bool] = False

    weights: Floats
    intercept: float
    ceiling: Floats
    needed_s: float = NEEDED_S

    @classmethod
    def fit(cls, gestures: Sequence[Floats], idle: Sequence[Floats]) -> "Learned":
        """From stretches of (windows, channels, bands).

        The levels are absolute, unlike a choice's, because a gesture's size is most of its mark.
        """
        on, off = np.concatenate(gestures), np.concatenate(idle)
        spread = sum(np.cov(x.reshape(len(x), -1), rowvar=False) for x in (on, off)) / 2
        sphere = (np.trace(spread) / on[0].size + 1e-9) * np.eye(on[0].size)
        difference = (on.mean(axis=0) - off.mean(axis=0)).ravel()
        weights = np.linalg.solve((1 - SHRINKAGE) * spread + SHRINKAGE * sphere, difference)
        weights = (weights / max(weights @ difference, 1e-12)).reshape(on[0].shape)
        scores = (weights * off).sum(axis=(1, 2))
        intercept = -float(scores.mean())
        if np.abs(np.median(on, axis=0) - np.median(off, axis=0)).max() < PLAIN_CHANGE:
            intercept -= max(0.0, IDLE_DEVIATIONS * float(scores.std()) - NEUTRAL)
        return cls(weights, intercept, np.maximum(on.max(axis=0), off.max(axis=0)) + CEILING_MARGIN)

    def score(self, levels: Floats) -> float:
        """Of one window's (channels, bands). One that is far too loud is a jolt, and scores 0."""
        if 2 * np.count_nonzero((levels > self.ceiling).any(axis=1)) >= len(levels):
            return 0.0
        return float((self.weights * np.minimum(levels, self.ceiling)).sum()) + self.intercept

    def evidence(self) -> "LearnedEvidence":
        """A fresh count, for one stream."""
        return LearnedEvidence(self)


class LearnedEvidence:
    """Follows one stream. `level` reaches 1 at a press; `active` is whether a gesture goes on."""

    def __init__(self, learned: Learned) -> None:
        self.level, self.active = 0.0, True
        self._learned, self._sum_s = learned, 0.0

    def add(self, reading: Reading, strictness: float) -> None:
        """Takes in the next reading, which has levels."""
        assert reading.levels is not None
        worth = (self._learned.score(reading.levels) - NEUTRAL) / (FULL - NEUTRAL)
        self._sum_s = max(0.0, self._sum_s + STEP_S * min(max(worth, -2), 1))
        self.level = min(self._sum_s / (self._learned.needed_s * strictness), 1)
        self.active = worth > 0

    def pressed(self) -> None:
        """A press changes nothing that it knows."""

    def restart(self) -> None:
        """Drops what was gathered towards a press."""
        self.level = self._sum_s = 0.0

    def forget(self) -> None:
        """It keeps no baseline that a loss of contact could outdate."""
