"""One answer to one question, or none: the person answers, and again with the sides swapped."""

import math
from dataclasses import dataclass
from statistics import fmean

from calibration.science.decoders.model import Model
from calibration.science.switch.choice import SLACK, Verdict
from calibration.science.switch.idle import Idle, Stretch
from devices.signal import Layout


@dataclass(frozen=True)
class Patience:
    """A question has at most `rounds` of two halves, and a two-sided test at `alpha` after each."""

    rounds: int
    alpha: float


# Pocock's levels for repeated tests. If idle values are normal and independent, all the rounds
# together give an answer by chance to at most 5% of questions. That is half of the
# 1 in 10 that we allow, since real idle signal has stray values, such as a burst of blinks.
PATIENCE = {"quick": Patience(1, 0.05), "steady": Patience(2, 0.029), "careful": Patience(3, 0.022)}
# A contrast under this many standard errors is so like idle that another round is not worth it.
HOPELESS = 0.5


class Question:
    """The tasks stay where they are, and the answers change places after each half.

    The contrast is the mean of the halves' values, with the swapped ones negated. Whatever stays
    the same cancels in it: drift, and an idle signal that looks like one of the tasks. It is an
    answer once it is beyond what the idle signal's spread would give, by Student's t, and both
    tasks have shown: more or less of one task is no answer.
    """

    def __init__(self, model: Model, idle: Idle, patience: Patience, half_s: float) -> None:
        self.model, self.idle, self.patience, self.half_s = model, idle, patience, half_s
        self.halves: list[Stretch] = []

    @property
    def swapped(self) -> bool:
        """Whether, in the half that is due, the first answer stands over the second task."""
        return len(self.halves) % 2 == 1

    def side_of(self, answer: int) -> int:
        """The task that stands for this answer in the half that is due, as a place in the pair."""
        return answer ^ self.swapped

    def half(self, start: int, layout: Layout) -> Stretch:
        """The half that is due, from about sample `start` on. `note` takes it when it is over."""
        return Stretch(self.model, self.half_s, start, layout)

    def note(self, half: Stretch, ended: Verdict) -> Verdict | None:
        """The question's verdict, whose `side` is the answer. None if it needs another half."""
        if ended.reason == "poor_contact":
            return ended
        self.halves.append(half)
        if self.swapped:
            return None
        count = len(self.halves)
        straight, swapped = (fmean(h.value for h in self.halves[n::2]) for n in (0, 1))
        contrast = (straight - swapped) / 2
        errors = abs(contrast) * math.sqrt(count) / self.idle.spread
        both_shown = min(straight, swapped) < -SLACK and max(straight, swapped) > SLACK
        if both_shown and errors >= self._needed:
            return Verdict(int(contrast > 0), "sure", ended.sample)
        if errors < HOPELESS or count == 2 * self.patience.rounds:
            return Verdict(None, "no_answer", ended.sample)
        return None

    @property
    def _needed(self) -> float:
        from scipy.special import stdtrit  # SciPy is slow to load

        return float(stdtrit(self.idle.stretches - 1, 1 - self.patience.alpha / 2))
