"""The simulator's parameters, which `make bench ONLY=simulator` fits to real recordings."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from devices.signal import Signal

Floats = NDArray[np.float64]

EDGES_HZ = np.array([1.0, 2, 4, 8, 13, 20, 30, 45, 70, 110])
BANDS_HZ = np.sqrt(EDGES_HZ[:-1] * EDGES_HZ[1:])
TRIAL_S = 4.0


@dataclass(frozen=True)
class Profile:
    """All in log10 power (counts² per Hz), for each band.

    `trial` and `drift` are standard deviations: first of all bands together, then of each alone.
    """

    spectrum: tuple[float, ...]
    trial: tuple[float, ...]
    drift: tuple[float, ...]
    blinks_per_s: float


PROFILES = {
    "ear": Profile(
        spectrum=(0.89, 1.08, 0.79, 0.53, 0.52, 0.28, 0.13, 0.21, -0.12),
        trial=(0.085, 0.283, 0.279, 0.129, 0.132, 0.066, 0.085, 0.124, 0.124, 0.151),
        drift=(0.318, 0.186, 0.145, 0.12, 0.105, 0.082, 0.071, 0.121, 0.195, 0.253),
        blinks_per_s=0,
    ),
    "forehead": Profile(
        spectrum=(3.66, 2.0, 1.87, 1.51, 1.4, 1.11, 1.12, 0.96, 0.4),
        trial=(0.184, 0.498, 0.0, 0.228, 0.222, 0.164, 0.186, 0.251, 0.434, 0.193),
        drift=(0.08, 0.321, 0.0, 0.05, 0.0, 0.0, 0.122, 0.0, 0.0, 0.0),
        blinks_per_s=0.08,
    ),
}


def band_levels(trial: Signal) -> Floats:
    """The first channel's log10 power in each band, over the first 4 s, leaving out mains hum."""
    layout = trial.layout
    size = layout.samples_in(2)
    samples = trial.values[: layout.samples_in(TRIAL_S), 0].astype(np.float64)
    windows, ramp = sliding_window_view(samples, size)[:: size // 8], np.linspace(-1, 1, size)
    windows = windows - windows.mean(axis=1, keepdims=True)
    windows -= np.outer(windows @ ramp / (ramp @ ramp), ramp)
    taper, hz = np.hanning(size), np.fft.rfftfreq(size, 1 / layout.rate_hz)
    power = (np.abs(np.fft.rfft(windows * taper)) ** 2).mean(axis=0)
    band = np.digitize(hz, EDGES_HZ) * (np.abs(hz[:, None] - [50, 60, 100]).min(axis=1) > 2)
    means = [power[band == number].mean() for number in range(1, len(EDGES_HZ))]
    return np.asarray(np.log10(np.array(means) * 2 / (layout.rate_hz * (taper @ taper))))
