"""What a simulated person does besides mental tasks: gestures, talking, and being idle.

Muscle is sized after the real `gestures` recordings, and blinks after `mindwave-blinks`. The
rest is assumed. Amplitudes are in a NeuroSky's counts.
"""

from dataclasses import dataclass

import numpy as np

from devices.signal import NEUROSKY
from devices.simulator.profiles import Floats

ACTIVITIES = ("eyebrows", "jaw", "blink", "eyes_closed", "idle", "talk")
REACTION_S = 0.4
NATURAL_BLINKS_PER_S, DOUBLE_BLINK_SHARE = 0.2, 0.15
# These follow on without a break, so the level moves less than between separate trials.
MOOD_SHARE = 0.3


@dataclass(frozen=True)
class Manner:
    """How one person does them. The gains multiply their resting power, in log10."""

    eyebrows: float
    jaw: float
    talk: float
    alpha: float
    blinks_per_s: float

    @classmethod
    def of(cls, seed: int) -> "Manner":
        low, high = (1.7, 1.5, 0.3, 0.9, 1.5), (2.1, 1.9, 0.7, 1.3, 2.5)
        return cls(*np.random.default_rng([seed, 5]).uniform(low, high).tolist())


def added(
    activity: str,
    manner: Manner,
    rng: np.random.Generator,
    time_s: Floats,
    resting_density: Floats,
    alpha_hz: float,
) -> Floats:
    """What the activity adds to a person's resting samples, whose spectrum is given."""
    hz = np.fft.rfftfreq(len(time_s), 1 / NEUROSKY.rate_hz).astype(np.float64)
    begun = np.clip((time_s - REACTION_S) / 0.1, 0, 1)
    if activity == "eyes_closed":
        peak = np.exp(-0.5 * (hz - alpha_hz) ** 2) * np.interp(alpha_hz, hz, resting_density)
        return begun * noise(rng, 10**manner.alpha * peak, len(time_s))
    if activity == "blink":
        moments = np.arange(REACTION_S, time_s[-1], 1 / manner.blinks_per_s)
        return blinks(rng, time_s, moments + rng.normal(0, 0.04, len(moments)), (700, 1000))
    moments = rng.uniform(0, time_s[-1], rng.poisson(NATURAL_BLINKS_PER_S * time_s[-1]))
    again = moments[rng.random(len(moments)) < DOUBLE_BLINK_SHARE] + 0.4
    total = blinks(rng, time_s, np.concatenate([moments, again]))
    if activity == "idle":
        return total
    muscle = np.interp(35, hz, resting_density) / (1 + (18 / (hz + 0.1)) ** 6 + (hz / 70) ** 4)
    gain = {"eyebrows": manner.eyebrows, "jaw": manner.jaw, "talk": manner.talk}[activity]
    if activity == "talk":  # in syllables
        begun = begun * np.sqrt(1 + np.sin(2 * np.pi * (3.5 * time_s + rng.random())))
    return total + begun * noise(rng, 10**gain * muscle, len(time_s))


def noise(rng: np.random.Generator, density: Floats, count: int) -> Floats:
    """Gaussian noise with this power for each Hz, at the frequencies of `count` samples."""
    white = np.fft.rfft(rng.normal(size=count))
    return np.fft.irfft(white * np.sqrt(density * NEUROSKY.rate_hz / 2), count)


def blinks(
    rng: np.random.Generator,
    time_s: Floats,
    moments_s: Floats,
    sizes: tuple[float, float] = (300, 700),
) -> Floats:
    """Through the headset's high-pass filter, a blink is a swing up and then down."""
    total = np.zeros_like(time_s)
    for moment in moments_s:
        near = slice(*np.searchsorted(time_s, [moment - 0.5, moment + 0.5]))
        phase = (time_s[near] - moment) / 0.07
        total[near] -= rng.uniform(*sizes) * phase * np.exp(-0.5 * phase**2)
    return total
