"""The hold: muscle power that rises far above its recent level, and stays there for a second."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.science.arrays import Floats
from calibration.science.switch.press_bands import Bands, Reading

# Rises are in log10 of power, so 1 is ten times.
DEFAULT_RISE, LEAST_RISE = 1.15, 0.7
# How far a tuned threshold stays under the person's gesture, which varies from one to the next.
HEADROOM = 0.4
# A jolt peaks and dies away. A held muscle stays within this range.
STEADY_WITHIN = 1.0
HELD_STEPS = 5
# A gesture has ended under this share of the threshold, so one that wavers is still one press.
RELEASE_SHARE = 0.7
BASELINE_STEPS, LEAST_BASELINE_STEPS = 120, 8
# A rise that lasts longer than this after its press is the signal's new level.
LONGEST_HOLD_STEPS = 16
# Below the median, so that talking for half of the time does not raise the baseline.
BASELINE_QUANTILE = 0.25


def baseline_of(levels: Floats) -> Floats:
    """The resting level of (windows, ...) of log10 power."""
    return np.asarray(np.sort(levels, axis=0)[int(BASELINE_QUANTILE * len(levels))])


@dataclass(frozen=True)
class Hold:
    """The `rise` that half of the `channels` must reach. With none named, all are read."""

    bands: ClassVar[Bands] = Bands(0.5, (25.0, 45.0))
    # How long the gesture must have ended before the next one counts.
    release_s: ClassVar[float] = 0.5
    # A stream that resumes at a higher level looks like a hold.
    waits_after_gap: ClassVar[bool] = True

    rise: float = DEFAULT_RISE
    channels: tuple[int, ...] = ()

    @classmethod
    def fit(cls, gestures: Sequence[Floats], idle: Sequence[Floats]) -> "Hold":
        """From stretches of (windows, channels, 1). With no clear gesture, it is the default."""
        baseline = baseline_of(np.concatenate(idle))
        each = np.median(np.concatenate(gestures) - baseline, axis=0)[:, 0]
        if each.max() < LEAST_RISE:
            return cls()
        channels = tuple(np.flatnonzero(each >= 0.7 * each.max()).tolist())

        def held(stretch: Floats) -> float:
            rises = cls(channels=channels).pooled((stretch - baseline)[..., 0])
            return float(sliding_window_view(rises, min(HELD_STEPS, len(rises))).min(axis=1).max())

        meant, stray = float(np.median([held(one) for one in gestures])), max(map(held, idle))
        halfway = (meant + stray) / 2
        # Seconds of idle cannot show that a low threshold is safe, so only a weak gesture gets one.
        return cls(max(LEAST_RISE, halfway, min(DEFAULT_RISE, meant - HEADROOM)), channels)

    def pooled(self, rises: Floats) -> Floats:
        """(..., channels) to the rise that half of them reach, so that one bad sensor is moot."""
        ordered = np.sort(rises[..., list(self.channels)] if self.channels else rises)
        return ordered[..., ordered.shape[-1] // 2]

    def evidence(self) -> "HoldEvidence":
        """A fresh count, for one stream."""
        return HoldEvidence(self)


class HoldEvidence:
    """Follows one stream. `level` reaches 1 at a press; `active` is whether a gesture goes on."""

    def __init__(self, hold: Hold) -> None:
        self.level, self.active = 0.0, True
        self._hold = hold
        # (steps, channels) in one array, since joining its rows anew would be most of a step.
        self._baseline: Floats = np.empty((0, 0))
        self._run: deque[float] = deque(maxlen=HELD_STEPS)
        self._spared = 0

    def add(self, reading: Reading, strictness: float) -> None:
        """Takes in the next reading, which has levels."""
        assert reading.levels is not None
        power = reading.levels[:, 0]
        if len(self._baseline) >= LEAST_BASELINE_STEPS:
            rises = power - baseline_of(self._baseline)
            rises[list(reading.clipped)] = 0
            self._follow(float(self._hold.pooled(rises)), self._hold.rise * strictness)
        self._spared = max(0, self._spared - 1) if self.active else 0
        if not self._spared:
            kept = self._baseline[1 - BASELINE_STEPS :].reshape(-1, len(power))
            self._baseline = np.concatenate([kept, power[None]])

    def _follow(self, rise: float, threshold: float) -> None:
        self.active = rise >= RELEASE_SHARE * threshold
        if rise < threshold:
            self._run.clear()
        else:
            self._run.append(rise)
            while max(self._run) - min(self._run) > STEADY_WITHIN:
                self._run.popleft()
        # The bar's first half is strength, and its second half is time.
        self.level = (min(max(rise / threshold, 0), 1) + len(self._run) / HELD_STEPS) / 2

    def pressed(self) -> None:
        """Keeps this gesture out of the baseline, or frequent presses would raise it."""
        kept = max(len(self._baseline) - HELD_STEPS, LEAST_BASELINE_STEPS)
        self._baseline = self._baseline[:kept]
        self._spared = LONGEST_HOLD_STEPS

    def restart(self) -> None:
        """Drops what was gathered towards a press."""
        self._run.clear()
        self.level = 0.0

    def forget(self) -> None:
        """Ages the baseline by a step without contact, since the sensor may come to sit anew."""
        self._baseline = self._baseline[1:]
