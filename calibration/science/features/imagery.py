"""Band-power features for motor imagery, after Ghane et al."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.science.arrays import Floats, Indexes
from devices.signal import Kind, Layout, Signal
from studies.errors import InputError

CHANNELS = (
    *("FC5", "FC3", "FC1", "FC2", "FC4", "FC6"),
    *("C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6"),
)
BAND_HZ = (3.0, 35.0)
ORDER = 5
RUN = 10
SKIP_S, SEGMENT_S = 1.0, 2.5
P_SPECIFIC, P_INDEPENDENT = 0.05, 0.005
# Keeps the logarithm of a flat channel finite, and lies far below EEG measured in volts.
FLOOR = 1e-40


def electrode(label: str) -> str:
    """One spelling for `C3`, `c3..` and `EEG C3-Ref`."""
    name = label.upper().strip(". ").removeprefix("EEG ").strip()
    return name.removesuffix("-REF").removesuffix("-LE")


def channels_in(layout: Layout) -> list[int]:
    """The paper's channels that the layout has, in the paper's order, or else all of its own.

    It takes half of them: the three on a 10-20 cap are not the paper's grid over the motor cortex.
    """
    names = [electrode(label) for label in layout.channels]
    found = [names.index(name) for name in map(electrode, CHANNELS) if name in names]
    return found if 2 * len(found) >= len(CHANNELS) else list(range(len(names)))


def segment_of(trial: Signal) -> Signal:
    """Seconds 1.0 to 3.5. A shorter trial gives its last 2.5 s, so one of 2.5 s is used whole."""
    if trial.layout.kind is not Kind.RAW:
        raise InputError(f"these features need raw samples, not {trial.layout.kind}")
    length = trial.layout.samples_in(SEGMENT_S)
    if len(trial) < length:
        raise InputError(f"a trial of {trial.seconds:g} s is shorter than {SEGMENT_S:g} s")
    start = trial.start + min(trial.layout.samples_in(SKIP_S), len(trial) - length)
    return trial.cut(start, start + length)


def band_passed(samples: NDArray[Any], rate_hz: float) -> Floats:
    """(..., samples, channels), filtered forwards and backwards."""
    from scipy.signal import sosfiltfilt  # slow to import

    return np.asarray(sosfiltfilt(_sections(rate_hz), samples.astype(np.float64), axis=-2))


def features(samples: NDArray[Any], rate_hz: float) -> Floats:
    """(samples, channels) to one vector of log10 peak power, channel after channel."""
    peaks: Floats = log_peaks(band_passed(samples, rate_hz), rate_hz)
    return peaks.ravel()


def log_peaks(filtered: Floats, rate_hz: float) -> Floats:
    """(..., samples, channels) to (..., channels, runs). An incomplete last run is dropped."""
    from scipy.signal import periodogram

    hz, power = periodogram(np.swapaxes(filtered, -1, -2), rate_hz)
    # Outside the band lies only what the filter left, which the logarithm would magnify.
    power = power[..., (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])]
    runs = power.shape[-1] // RUN
    peaks = power[..., : runs * RUN].reshape(*power.shape[:-1], runs, RUN).max(axis=-1)
    return np.asarray(np.log10(np.maximum(peaks, FLOOR)))


def select(features: Floats, labels: NDArray[Any], p: float) -> Indexes:
    """The columns whose two classes differ by Welch's t-test, or the best one if none does."""
    values = p_values(features, labels)
    passed = np.flatnonzero(values < p)
    return passed if len(passed) else np.array([values.argmin()], np.int64)


def p_values(features: Floats, labels: NDArray[Any]) -> Floats:
    """As scipy.stats.ttest_ind(equal_var=False), without its overhead. 1 for a constant column."""
    from scipy.special import stdtr

    like_first = np.asarray(labels) == labels[0]
    a, b = features[like_first], features[~like_first]
    if min(len(a), len(b)) < 2:
        raise InputError("selecting features takes two trials of each task")
    of_a, of_b = a.var(axis=0, ddof=1) / len(a), b.var(axis=0, ddof=1) / len(b)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(of_a + of_b)
        freedom = (of_a + of_b) ** 2 / (of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1))
    values = 2 * stdtr(freedom, -np.abs(t))
    return np.where(np.isnan(values) | (np.ptp(features, axis=0) == 0), 1.0, values)


@lru_cache(16)
def _sections(rate_hz: float) -> Floats:
    from scipy.signal import butter

    return np.asarray(butter(ORDER, BAND_HZ, "bandpass", fs=rate_hz, output="sos"))
