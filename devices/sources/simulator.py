"""Simulated people, for demos and for testing protocols where the truth is known."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from devices.signal import NEUROSKY, Signal

Floats = NDArray[np.float64]

# Whatever changes the spectrum (a task, a trial's mood, drift) is a gain in log10 power at these
# frequencies, interpolated between them.
KNOTS_HZ = np.array([1.0, 3, 6, 10, 14, 20, 30, 45, 80, 160])
TRIAL_SD = 0.07
DRIFT_SD = 0.08
DRIFT_PERIODS_S = np.array([240.0, 600, 1500])
NO_EFFECT_SHARE = 0.15


@dataclass(frozen=True)
class SimulatedPerson:
    """`effect` scales how much tasks change the spectrum: at 0, no pair can work."""

    seed: int
    effect: float

    @classmethod
    def drawn(cls, seed: int) -> "SimulatedPerson":
        rng = np.random.default_rng([seed, 0])
        return cls(seed, 0.0 if rng.random() < NO_EFFECT_SHARE else rng.uniform(0.08, 0.3))

    def perform(self, task: str | None, seconds: float, clock_s: float, take: int = 0) -> Signal:
        """A NeuroSky's view of `task` (None: rest), begun `clock_s` into the session.

        The same arguments always give the same samples.
        """
        rng = np.random.default_rng([self.seed, 1, round(clock_s * 1000), take])
        count = NEUROSKY.samples_in(seconds)
        hz = np.fft.rfftfreq(count, 1 / NEUROSKY.rate_hz).astype(np.float64)
        gain = self._task_gain(task) + self._drift(clock_s) + rng.normal(0, TRIAL_SD, len(KNOTS_HZ))
        traits = _traits(self.seed)
        density = traits.density(hz) * 10 ** np.interp(np.log(hz + 0.1), np.log(KNOTS_HZ), gain)
        white = np.fft.rfft(rng.normal(size=count))
        samples = np.fft.irfft(white * np.sqrt(density * NEUROSKY.rate_hz / 2), count)
        time_s = np.arange(count) / NEUROSKY.rate_hz
        samples += traits.hum * np.sin(2 * np.pi * (traits.mains_hz * time_s + rng.random()))
        samples += _blinks(rng, time_s, traits.blinks_per_s)
        counts = np.clip(np.rint(samples + 40), -2048, 2047).astype(np.int16)
        return Signal.clean(NEUROSKY, counts[:, None])

    def _task_gain(self, task: str | None) -> Floats:
        if task is None:
            return np.zeros(len(KNOTS_HZ))
        rng = np.random.default_rng([self.seed, 2, zlib.crc32(task.encode())])
        return rng.normal(0, self.effect, len(KNOTS_HZ)) * (KNOTS_HZ <= 45)

    def _drift(self, clock_s: float) -> Floats:
        waves = np.sin(2 * np.pi * (clock_s / DRIFT_PERIODS_S + _traits(self.seed).drift_phases))
        return np.asarray(DRIFT_SD * np.sqrt(2 / len(DRIFT_PERIODS_S)) * waves.sum(axis=1))


class _Traits:
    """What stays the same in one person. Amplitudes are in the headset's counts."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng([seed, 3])
        self.level = 10 ** rng.normal(2.5, 0.2)
        self.slope = rng.uniform(1.1, 1.6)
        self.alpha_hz = rng.normal(10, 0.8)
        self.alpha = rng.uniform(0.5, 5)
        self.mains_hz = float(rng.choice([49.8, 59.7]))
        self.hum = rng.uniform(0.5, 5)
        self.blinks_per_s = rng.uniform(0.03, 0.2)
        self.drift_phases = rng.random((len(KNOTS_HZ), len(DRIFT_PERIODS_S)))

    def density(self, hz: Floats) -> Floats:
        background = self.level * np.maximum(hz, 0.5) ** -self.slope
        alpha = 1 + self.alpha * np.exp(-0.5 * (hz - self.alpha_hz) ** 2)
        pass_band = hz**2 / (hz**2 + 4) / (1 + (hz / 110) ** 6)
        return np.asarray(background * alpha * pass_band)


_traits = lru_cache(maxsize=64)(_Traits)


def _blinks(rng: np.random.Generator, time_s: Floats, per_s: float) -> Floats:
    """Through the headset's high-pass filter, a blink is a swing up and then down."""
    moments: Sequence[float] = rng.uniform(0, time_s[-1], rng.poisson(per_s * time_s[-1])).tolist()
    total = np.zeros_like(time_s)
    for moment in moments:
        phase = (time_s - moment) / 0.07
        total -= rng.uniform(300, 700) * phase * np.exp(-0.5 * phase**2)
    return total
