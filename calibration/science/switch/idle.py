"""What a model makes of a person who does neither task, and selections that allow for it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders.model import Model
from calibration.science.switch.choice import CAP, PAUSE_S, SLACK, Attempt, Level, Verdict
from calibration.science.switch.windows import LiveWindows, Window
from devices.signal import Layout, Signal

# A decision's usual length. Longer decisions vary less, so for them this errs on the safe side.
STRETCH_S = 4.0
FEWEST_STRETCHES, MOST_STRETCHES = 8, 24
# Someone who sat very still, or whose values all lay at the cap, will not always do so.
LEAST_SPREAD = SLACK
# A task lies near 1, and must stay selectable even where idle looks just like it.
MOST_SLACK = 0.5


class Stretch(Attempt):
    """An attempt of a fixed length, which selects nothing and gives the model's mean value."""

    def __init__(self, model: Model, seconds: float, start: int, layout: Layout) -> None:
        hop, size = model.pipeline.hop(layout), layout.samples_in(stretch_s(model, layout, seconds))
        # Begun off the grid of hops, a stretch of one window's length would hold no window.
        super().__init__(model, Level(math.inf, size / layout.rate_hz), -(-start // hop) * hop)
        self._windows_due = 1 + (size - self._windows.span(layout)) // hop

    @property
    def value(self) -> float:
        """Near -1 for the pair's first task, and 1 for its second."""
        return _mean_value(self.model, np.array(self.features))

    @property
    def evidence(self) -> float:
        """The value so far, which grows to its full size as the stretch goes on."""
        if not self.features:
            return 0.0
        return float(np.clip(self.value * len(self.features) / self._windows_due, -1, 1))

    def push(self, new: Signal, windows: Sequence[Window] | None = None) -> Verdict | None:
        """At its end the reason is "unclear", or "poor_contact" if most windows were unusable."""
        verdict = super().push(new, windows)
        if verdict and 2 * len(self.features) < self._windows_due:
            return Verdict(None, "poor_contact", verdict.sample)
        return verdict


def stretch_s(model: Model, layout: Layout, seconds: float = STRETCH_S) -> float:
    """`seconds`, or as long as one of the model's rows needs."""
    return max(seconds, LiveWindows(model.pipeline).span(layout) / layout.rate_hz)


def stretches_in(start: int, stop: int, model: Model, layout: Layout) -> list[tuple[int, int]]:
    """The stretches that fit in an idle time, counted back from its end with pauses between."""
    hop, size = model.pipeline.hop(layout), layout.samples_in(stretch_s(model, layout))
    step = hop * ((size + layout.samples_in(PAUSE_S)) // hop)
    return [(at, at + size) for at in range((stop - size) // hop * hop, start - 1, -step)][::-1]


def rows_of(model: Model, idle: Iterable[Signal]) -> list[Floats]:
    """(windows, features) for the first stretch of each idle signal, unless its contact is poor."""
    found = []
    for signal in idle:
        stretch = Stretch(model, STRETCH_S, signal.start, signal.layout)
        if (verdict := stretch.push(signal)) and verdict.reason != "poor_contact":
            found.append(np.array(stretch.features))
    return found


def _mean_value(model: Model, rows: Floats) -> float:
    return float(np.clip(model.decide(rows), -CAP, CAP).mean())


@dataclass(frozen=True)
class Idle:
    """The mean and the standard deviation of a model's values over so many idle stretches."""

    mean: float
    spread: float
    stretches: int

    @classmethod
    def of(cls, model: Model, stretches: Sequence[Floats]) -> Self | None:
        """From the rows of the latest stretches. None if they are too few to tell."""
        if len(stretches) < FEWEST_STRETCHES:
            return None
        values = [_mean_value(model, rows) for rows in stretches[-MOST_STRETCHES:]]
        spread = max(LEAST_SPREAD, float(np.std(values, ddof=1)))
        return cls(float(np.mean(values)), spread, len(values))

    @property
    def slack(self) -> Floats:
        """(2,): for each side, the value up to which a window is taken for idle."""
        reach: Floats = np.array([-self.mean, self.mean]) + self.spread
        return reach.clip(SLACK, MOST_SLACK)


class GuardedAttempt(Attempt):
    """One selection, for which a window counts only as far as it lies beyond the idle signal.

    If calibration lengthened the person's decisions to `least_s`, none is made sooner, and the
    level's time limit grows by as much.
    """

    def __init__(
        self, model: Model, level: Level, start: int, idle: Idle | None, least_s: float = 0
    ) -> None:
        longer = Level(level.bound, level.limit_s + max(0, least_s - STRETCH_S))
        super().__init__(model, longer, start)
        self._least_s, self._windows_due = least_s, 0
        if idle:
            self._slack = idle.slack

    def push(self, new: Signal, windows: Sequence[Window] | None = None) -> Verdict | None:
        """The stream's next stretch in, and the verdict out once there is one."""
        beyond_first = new.layout.samples_in(self._least_s) - self._windows.span(new.layout)
        self._windows_due = 1 + math.ceil(beyond_first / self.model.pipeline.hop(new.layout))
        return super().push(new, windows)

    def _add(self, row: Floats, share: float) -> float:
        most = super()._add(row, share)
        return most if len(self.features) >= self._windows_due else 0.0
