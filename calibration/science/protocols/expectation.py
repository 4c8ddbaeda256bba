"""The accuracy to expect of a switch (docs/researcher/method.md).

A test that stops when it passes has often stopped on a run of luck. A posterior does not depend on
why a test stopped, so long as its prior knows that most pairs of tasks are weak.
"""

from collections.abc import Sequence

import numpy as np

from calibration.science.protocols.steps import Expected

# A separation d is the margins' mean over their standard deviation, and gives an accuracy of Φ(d).
# The prior is half a Cauchy with this scale: most pairs are weak, and a few are all but perfect.
TYPICAL_SEPARATION = 0.5
# A separation grows with this power of the signal behind it. Pure noise would give 0.5, and
# `make bench ONLY=lengths` measures it for a decision's length.
GROWTH = 0.25
SEPARATIONS = np.linspace(0, 5, 251)
SPREADS = np.geomspace(0.02, 5, 80)[:, None]
# One wild trial says little about the others.
LARGEST_MARGIN = 1.5
ENDS = (0.025, 0.975)


def from_margins(margins: Sequence[float], shares: Sequence[float] = (1.0,)) -> Expected:
    """The posterior's mean and 95% interval, from fresh trials' margins, taken as normal.

    A trial's share is its length times its model's training, over those of the final switch.
    """
    from scipy.special import ndtr  # SciPy is slow to load

    values = np.clip(margins, -LARGEST_MARGIN, LARGEST_MARGIN)[:, None, None]
    then = SEPARATIONS * np.minimum(shares, 1)[:, None, None] ** GROWTH
    fit = -0.5 * ((values / SPREADS - then) ** 2).sum(axis=0) - len(values) * np.log(SPREADS)
    logs = fit - np.log1p((SEPARATIONS / TYPICAL_SEPARATION) ** 2)
    weights = np.exp(logs - logs.max()).sum(axis=0)
    weights /= weights.sum()
    accuracies = ndtr(SEPARATIONS)
    mean = float(weights @ accuracies)
    low, high = np.interp(ENDS, weights.cumsum(), accuracies).tolist()
    return Expected(mean, min(low, mean), high, len(values))


def refined(before: Expected, right: int, trials: int) -> Expected:
    """After more trials, of which `right` were correct. `before` weighs as its own trials did."""
    from scipy.special import betaincinv

    if not trials:
        return before
    correct, total = before.accuracy * before.trials + right, before.trials + trials
    # Jeffreys' interval, which stays open when every trial was correct.
    low, high = betaincinv(correct + 0.5, total - correct + 0.5, ENDS).tolist()
    mean = correct / total
    return Expected(mean, min(low, mean), max(high, mean), total)
