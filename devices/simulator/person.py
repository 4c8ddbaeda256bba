"""Simulated people, for demos and for testing protocols where the truth is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from devices.signal import NEUROSKY, Signal
from devices.simulator import activities
from devices.simulator.profiles import BANDS_HZ, Floats, Profile

# Drift is a sum of slow waves, so that any moment can be computed without those before it.
DRIFT_PERIODS_S = np.array([700.0, 1300, 2900])
PERSON_SD = 0.2


@dataclass(frozen=True, eq=False)
class SimulatedPerson:
    """`gains` holds what each task adds to the log10 power of each band.

    On another `day`, the headset sits differently and the drift takes another course.
    """

    seed: int
    profile: Profile
    gains: Mapping[str, Floats] = field(default_factory=dict)
    day: int = 0

    def perform(self, task: str | None, seconds: float, clock_s: float, take: int = 0) -> Signal:
        """A NeuroSky's view of `task` (None: rest), begun `clock_s` into the session.

        It may also be one of `activities.ACTIVITIES`, which everyone can do.
        The same arguments always give the same samples.
        """
        rng = np.random.default_rng([self.seed, 1, self.day, round(clock_s * 1000), take])
        count, traits = NEUROSKY.samples_in(seconds), self._traits
        mood = rng.normal(size=len(self.profile.trial))
        mood[0] = rng.standard_t(4)  # now and then a real trial is far louder or quieter
        activity = task if task in activities.ACTIVITIES else None
        mood *= activities.MOOD_SHARE if activity else 1
        levels = traits.spectrum + _spread(mood * self.profile.trial) + self._drift(clock_s)
        hz = np.fft.rfftfreq(count, 1 / NEUROSKY.rate_hz).astype(np.float64)
        levels = levels + (0 if activity else self.gains.get(task or "", 0))
        density = 10 ** np.interp(np.log(hz + 0.1), np.log(BANDS_HZ), levels) * traits.shape(hz)
        samples = activities.noise(rng, density, count)
        time_s = np.arange(count) / NEUROSKY.rate_hz
        samples += traits.hum * np.sin(2 * np.pi * (traits.mains_hz * time_s + rng.random()))
        if activity:
            manner = activities.Manner.of(self.seed)
            samples += activities.added(activity, manner, rng, time_s, density, traits.alpha_hz)
        else:
            moments_s = rng.uniform(0, time_s[-1], rng.poisson(traits.blinks_per_s * time_s[-1]))
            samples += activities.blinks(rng, time_s, moments_s)
        counts = np.clip(np.rint(samples + 40), -2048, 2047).astype(np.int16)
        return Signal.clean(NEUROSKY, counts[:, None])

    @cached_property
    def _traits(self) -> "_Traits":
        return _Traits(self.seed, self.day, self.profile)

    def _drift(self, clock_s: float) -> Floats:
        waves = np.sin(2 * np.pi * (clock_s / DRIFT_PERIODS_S + self._traits.drift_phases))
        return _spread(np.sqrt(2 / len(DRIFT_PERIODS_S)) * waves.sum(axis=1) * self.profile.drift)


def _spread(common_then_each: Floats) -> Floats:
    return np.asarray(common_then_each[0] + common_then_each[1:])


class _Traits:
    """What stays the same in one sitting. Amplitudes are in the headset's counts."""

    def __init__(self, seed: int, day: int, profile: Profile) -> None:
        rng, today = np.random.default_rng([seed, 3]), np.random.default_rng([seed, 4, day])
        own = rng.normal(0, PERSON_SD) + rng.normal(0, PERSON_SD / 2, len(BANDS_HZ))
        self.spectrum = profile.spectrum + own + _spread(today.normal(0, profile.drift))
        self.alpha_hz = rng.normal(10, 0.8)
        self.alpha = rng.uniform(0.2, 2)
        self.mains_hz = float(rng.choice([49.8, 59.7]))
        self.hum = rng.uniform(0.5, 5)
        self.blinks_per_s = profile.blinks_per_s * rng.uniform(0.3, 1.7)
        self.drift_phases = today.random((len(profile.drift), len(DRIFT_PERIODS_S)))

    def shape(self, hz: Floats) -> Floats:
        alpha = 1 + self.alpha * np.exp(-0.5 * (hz - self.alpha_hz) ** 2)
        return np.asarray(alpha * hz**2 / (hz**2 + 0.25) / (1 + (hz / 120) ** 8))
