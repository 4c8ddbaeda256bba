"""Simulated people unlike any real one, whose result is certain whatever the seed.

They show and test the product. They say nothing about how well a method works.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, product

import numpy as np

from devices.signal import Signal
from devices.simulator.activities import ACTIVITIES
from devices.simulator.person import SimulatedPerson
from devices.simulator.population import task_names
from devices.simulator.profiles import BANDS_HZ, PROFILES

_EAR = PROFILES["ear"]
STEADY = replace(
    _EAR,
    trial=tuple(spread / 10 for spread in _EAR.trial),
    drift=tuple(spread / 10 for spread in _EAR.drift),
    blinks_per_s=0,
)
# Above blinks and below muscle, so that no task is taken for either.
TASK_BANDS = (BANDS_HZ > 4) & (BANDS_HZ < 30)
# In log10 power: a raised band has 40 times the power of a lowered one.
GAIN = 0.8


def unmistakable(seed: int, tasks: Sequence[str] = (), day: int = 0) -> SimulatedPerson:
    """Each task raises or lowers each of four bands, in a pattern of its own for 16 tasks."""
    # Those with two bands up and two down come first, since they are about equally loud.
    patterns = sorted(product((1, -1), repeat=4), key=lambda signs: abs(sum(signs)))
    gains = np.zeros((len(patterns), len(BANDS_HZ)))
    gains[:, TASK_BANDS] = GAIN * np.array(patterns)
    return SimulatedPerson(seed, STEADY, dict(zip(task_names(tasks), cycle(gains))), day)


def unvarying(seed: int, tasks: Sequence[str] = (), day: int = 0) -> SimulatedPerson:
    """Every trial has the same samples, so that not even luck tells two tasks apart."""
    return _Unvarying(seed, STEADY, day=day)


class _Unvarying(SimulatedPerson):
    def perform(self, task: str | None, seconds: float, clock_s: float, take: int = 0) -> Signal:
        if task in ACTIVITIES:  # it has no mental pair, but it can make gestures
            return super().perform(task, seconds, clock_s, take)
        return super().perform(None, seconds, 0)
