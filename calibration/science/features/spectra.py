"""Power spectra of overlapping windows."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from calibration.science.arrays import Floats, Indexes
from devices.signal import Signal

TOP_HZ = 256.0

Transforms = NDArray[np.complex128]


def frequencies_hz(rate_hz: float, window: int) -> Floats:
    """From the first value above 0 Hz up to 256 Hz, or to half the rate if that is lower."""
    count = min(window // 2, int(TOP_HZ * window / rate_hz + 1e-9))
    return np.arange(1, count + 1, dtype=np.float64) * (rate_hz / window)


def window_starts(start: int, stop: int, window: int, hop: int) -> Indexes:
    """The windows that lie wholly within [start, stop).

    They begin at multiples of `hop`, counted from the stream's first sample. So a window is the
    same whether the sender computes it as it goes or the server does afterwards.
    """
    return np.arange(-(-start // hop) * hop, stop - window + 1, hop, dtype=np.int64)


def is_clean(signal: Signal, starts: Indexes, window: int) -> NDArray[np.bool_]:
    """Which windows have good contact throughout and span no gap."""
    poor_before = np.concatenate([[0], np.cumsum(signal.contact > 0)])
    first = np.maximum(starts - signal.start, 0)
    good_contact = poor_before[starts - signal.start + window] == poor_before[first]
    gaps_to_start = np.searchsorted(signal.gaps, starts, side="right")
    gaps_to_end = np.searchsorted(signal.gaps, starts + window, side="left")
    return np.asarray(good_contact & (gaps_to_start == gaps_to_end))


def power_spectra(samples: NDArray[Any], starts: Indexes, window: int, rate_hz: float) -> Floats:
    """One-sided power density of each window, less its mean and Hann-tapered.

    samples: (samples, channels). Returns (windows, channels, frequencies), in unit² per Hz.
    """
    return power_of(transforms(samples, starts, window, rate_hz), window, rate_hz)


def transforms(samples: NDArray[Any], starts: Indexes, window: int, rate_hz: float) -> Transforms:
    """(windows, channels, frequencies): the Fourier transforms behind `power_spectra`."""
    count = len(frequencies_hz(rate_hz, window))
    if len(starts) == 0:
        return np.empty((0, samples.shape[1], count), np.complex128)
    windows = sliding_window_view(samples, window, axis=0)[starts].astype(np.float64)
    windows -= windows.mean(axis=-1, keepdims=True)
    windows *= _hann(window)
    return np.fft.rfft(windows)[..., 1 : count + 1]


def power_of(transform: Transforms, window: int, rate_hz: float) -> Floats:
    """The one-sided power density of `transforms`."""
    power: Floats = (transform.real**2 + transform.imag**2) * density_scale(window, rate_hz)
    if 2 * power.shape[-1] == window:
        power[..., -1] /= 2  # half the rate has no mirror image to fold in
    return power


def density_scale(window: int, rate_hz: float) -> float:
    """From a product of two transforms to unit² per Hz."""
    taper = _hann(window)
    return float(2 / (rate_hz * (taper @ taper)))


@lru_cache(maxsize=16)
def _hann(window: int) -> Floats:
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(window) / window)
