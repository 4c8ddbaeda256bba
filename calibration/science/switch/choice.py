"""From a model's values to selections: gather evidence, and decide only when sure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders.model import Model
from calibration.science.switch.windows import LiveWindows, Window
from devices import quality
from devices.signal import Signal

Reason = Literal["sure", "poor_contact", "unclear", "no_answer"]

# Before each attempt, to read the cue and change thoughts. It counts in every rate.
PAUSE_S = 3.0
# A model puts its tasks near -1 and 1. Values within SLACK of 0 speak for neither, and none counts
# for more than CAP, so that one blink cannot make a selection.
SLACK, CAP = 0.25, 1.5
MAX_UNUSABLE_S = 2.0


@dataclass(frozen=True)
class Level:
    """`bound` is the evidence that a selection takes, and `limit_s` how long it may take."""

    bound: float
    limit_s: float


LEVELS = {"quick": Level(0.4, 10), "steady": Level(1.0, 16), "careful": Level(2.2, 24)}


@dataclass(frozen=True)
class Verdict:
    """`side` indexes the model's pair. `sample` is the first one that played no part."""

    side: int | None
    reason: Reason
    sample: int


class Attempt:
    """One selection, from sample `start` on. How the signal is cut into pushes changes nothing.

    Each side has a cumulative sum, max(0, sum + share * (value - SLACK)), with values signed in
    its favour. `share` is hop / window: windows that overlap count as one window between them.
    """

    def __init__(self, model: Model, level: Level, start: int) -> None:
        self.model, self.level, self.start = model, level, start
        self.features: list[Floats] = []
        self._sums = np.zeros(2)
        self._slack = np.full(2, SLACK)
        self._windows = LiveWindows(model.pipeline)
        self._unusable_s = 0.0
        self._spoilt_until = 0

    @property
    def evidence(self) -> float:
        """From -1, where the first task is selected, to 1."""
        return min(1.0, max(-1.0, float(self._sums[1] - self._sums[0]) / self.level.bound))

    @property
    def lean(self) -> int | None:
        """The side that a forced choice would take, as in the calibration's test."""
        if not self.features:
            return None
        return int(self.model.decide(np.array(self.features)).mean() > 0)

    def push(self, new: Signal, windows: Sequence[Window] | None = None) -> Verdict | None:
        """The stream's next stretch in, and the verdict out once there is one.

        Whoever already has the `windows` that end within each stretch may give them, every time.
        """
        layout = new.layout
        deadline = self.start + layout.samples_in(self.level.limit_s)
        over, hop = new.stop >= deadline, self.model.pipeline.hop(layout)
        if windows is None:
            windows = self._windows.push(new.cut(self.start, deadline))
        for window in windows:
            if window.is_partial or window.start < self.start or window.end > deadline:
                continue
            if window.flags & quality.UNUSABLE:
                self._spoilt_until = window.end
            share = min(1, hop / (window.end - window.start))
            if window.row is None or window.start < self._spoilt_until:
                self._unusable_s += hop / layout.rate_hz
                if self._unusable_s >= MAX_UNUSABLE_S:
                    return Verdict(None, "poor_contact", window.end)
            elif self._add(window.row, share) >= self.level.bound:
                return Verdict(int(self._sums.argmax()), "sure", window.end)
        if over:
            return Verdict(None, "unclear" if self.features else "poor_contact", deadline)
        return None

    def _add(self, row: Floats, share: float) -> float:
        self.features.append(row)
        value = min(CAP, max(-CAP, float(self.model.decide(row))))
        self._sums = np.maximum(0, self._sums + share * (np.array([-value, value]) - self._slack))
        return float(self._sums.max())


def wolpaw_bits(accuracy: float) -> float:
    """Bits in one choice of two: 1 + p log2 p + (1 - p) log2 (1 - p), and 0 up to chance."""
    if accuracy <= 0.5:
        return 0.0
    return 1 + sum(p * math.log2(p) for p in (accuracy, 1 - accuracy) if p > 0)


@dataclass(frozen=True)
class Rates:
    """A switch's speed over cued trials. `bits_a_minute` is `wolpaw_bits` times the selections'."""

    trials: int
    selections: int
    errors: int
    selections_a_minute: float
    bits_a_minute: float

    @classmethod
    def of(cls, cued: Sequence[tuple[int, int | None, float]]) -> "Rates":
        """From each trial's cue, choice and seconds. One with no decision only costs time."""
        right = [cue == choice for cue, choice, _ in cued if choice is not None]
        pace = 60 * len(right) / sum(seconds for _, _, seconds in cued) if right else 0.0
        bits = wolpaw_bits(sum(right) / len(right)) if right else 0.0
        return cls(len(cued), len(right), right.count(False), pace, bits * pace)


def seconds_taken(start: int, stop: int, rate_hz: float) -> float:
    """An attempt's time from sample `start` to `stop`, plus the pause before it."""
    return PAUSE_S + (stop - start) / rate_hz


def balanced_cues(count: int, seed: Sequence[int]) -> list[int]:
    """`count` sides, 0 or 1, in random order. An odd count has one more of side 0."""
    return [int(side) for side in np.random.default_rng(seed).permutation(np.arange(count) % 2)]
