"""Band-power features for motor imagery, after Ghane et al. (2021)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from calibration.science.arrays import Floats, Indexes
from calibration.science.features import spectra
from calibration.science.features.electrodes import electrode
from calibration.science.features.log_bins import Pipeline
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
TRIAL_S = SKIP_S + SEGMENT_S
P_SPECIFIC, P_INDEPENDENT = 0.05, 0.005
# Keeps the logarithm of a flat channel finite, and lies far below EEG measured in volts.
FLOOR = 1e-40


@dataclass(frozen=True)
class ImageryPipeline(Pipeline):
    """Its log bins serve only the plots and the artefact checks. It decides from `features`."""

    kind: ClassVar[str] = "imagery"
    decides_from_bins: ClassVar[bool] = False
    needs_raw: ClassVar[bool] = True

    window_s: float = SEGMENT_S
    hop_s: float = 0.25
    bins: int = 40
    classifier: str = "lda"

    def __post_init__(self) -> None:
        if self.window_s != SEGMENT_S or self.average or self.average_s:
            raise InputError(
                f"The imagery pipelines read one {SEGMENT_S:g} s window of each trial. "
                "Leave the window and the averaging empty."
            )
        super().__post_init__()

    @property
    def decoder_name(self) -> str:
        """The `classifier` runs on features that a t-test has selected."""
        return "selection"

    def require_trial(self, task: str, seconds: float) -> None:
        """A trial must reach the end of the segment."""
        if seconds < TRIAL_S:
            raise InputError(
                f"Trials of {task} last {seconds:g} s, but the imagery pipelines read "
                f"each trial up to {TRIAL_S:g} s."
            )

    def channels_read(self, layout: Layout) -> list[str]:
        """Those over the motor cortex, if the layout has enough of them."""
        return [layout.channels[index] for index in channels_in(layout)]

    def rows_at(self, signal: Signal, starts: Indexes) -> Floats:
        """(windows, channels times runs) of log10 peak power."""
        if len(starts) == 0:
            return np.empty((0, 0))
        layout = signal.layout
        values, window = signal.values[:, channels_in(layout)], self.window(layout)
        blocks = (values[at : at + window] for at in starts - signal.start)
        return np.array([features(block, layout.rate_hz) for block in blocks])

    def can_use(self, trial: Signal) -> bool:
        """Whether the trial's segment is clean."""
        return len(self._segment_start(trial)) > 0

    def features(self, trial: Signal) -> Floats:
        """One row, or none if the trial's segment is not clean."""
        return self.rows_at(trial, self._segment_start(trial))

    def in_words(self) -> str:
        """The features, for a methods paragraph."""
        return (
            f"log10 peak power in runs of {RUN} periodogram values from {BAND_HZ[0]:g} to "
            f"{BAND_HZ[1]:g} Hz, over seconds {SKIP_S:g} to {TRIAL_S:g} of each trial"
        )

    def describe(self, layout: Layout) -> dict[str, Any]:
        """What another program needs to compute the same rows, for a model file."""
        return {
            "features": self.kind,
            "channels_read": self.channels_read(layout),
            "skip_samples": layout.samples_in(SKIP_S),
            "band_hz": list(BAND_HZ),
            "filter_order": ORDER,
            "run": RUN,
            "power_floor": FLOOR,
        }

    def _segment_start(self, trial: Signal) -> Indexes:
        self.require_fit(trial.layout)
        window = self.window(trial.layout)
        starts = np.array([segment_of(trial).start] if len(trial) >= window else [], np.int64)
        return starts[spectra.is_clean(trial, starts, window)]


def channels_in(layout: Layout) -> list[int]:
    """The layout's channels among those of Ghane et al. (2021), in their order, or else all.

    It takes half of them: the three on a 10-20 cap are not their grid over the motor cortex.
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
