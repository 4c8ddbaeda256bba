"""A test of a frozen model that may be looked at after every trial (docs/researcher/method.md).

It is a bet. A fair coin picks each trial's task, and the model stakes on the side that it hears.
If the signal does not depend on the task, no model gains on average, whatever the drift. By Ville's
inequality its wealth then ever reaches 1/a times its start with a chance of a at most.
"""

import math
from dataclasses import dataclass, field

import numpy as np

# The coin is set aside only to keep the two tasks' counts within this of each other.
MAX_IMBALANCE = 4
MAX_STAKE = 0.95
STEEPNESS = 3.0
# The interval's mixture leans towards high accuracies, where passes lie.
PRIOR = (3.0, 1.0)


@dataclass
class SequentialTest:
    """One round's bet: its wealth from 1 (`evidence`), and its trials of each side."""

    evidence: float = 1.0
    correct: int = 0
    counts: list[int] = field(default_factory=lambda: [0, 0])

    @property
    def trials(self) -> int:
        """The number noted so far, of both sides."""
        return sum(self.counts)

    @property
    def accuracy(self) -> float:
        """The share of trials whose margin was above 0. It needs one trial or more."""
        return self.correct / self.trials

    @property
    def forced_side(self) -> int | None:
        """The side that is `MAX_IMBALANCE` trials behind, or None."""
        lead = self.counts[0] - self.counts[1]
        return int(lead > 0) if abs(lead) >= MAX_IMBALANCE else None

    def next_side(self, rng: np.random.Generator) -> int:
        """0 or 1 by a fair coin, unless a side is forced."""
        return int(rng.integers(2)) if self.forced_side is None else self.forced_side

    def note(self, side: int, margin: float) -> None:
        """Counts a trial, and multiplies the evidence by 1 + 0.95 tanh(3 margin).

        `margin` is the trial's mean decision value, above 0 if correct. A forced trial stakes
        nothing.
        """
        if self.forced_side is None:  # a task that could be foreseen is no evidence
            self.evidence *= 1 + MAX_STAKE * math.tanh(STEEPNESS * margin)
        self.counts[side] += 1
        self.correct += margin > 0


def confidence_sequence(correct: int, trials: int, miss: float) -> tuple[float, float]:
    """An interval for the accuracy that misses it, at any time at all, with a chance of `miss`.

    It keeps each p unless a beta-binomial mixture is 1/miss times likelier (Robbins' method).
    """
    wrong = trials - correct
    mixture = _log_beta(PRIOR[0] + correct, PRIOR[1] + wrong) - _log_beta(*PRIOR)
    p = np.linspace(0, 1, 2001)
    inner = np.clip(p, 1e-12, 1 - 1e-12)
    kept = p[mixture - correct * np.log(inner) - wrong * np.log1p(-inner) < -math.log(miss)]
    return max(0.0, float(kept[0] - p[1])), min(1.0, float(kept[-1] + p[1]))


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
