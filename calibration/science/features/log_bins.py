"""From a signal to feature vectors: the interface, and the log bins that every pipeline has."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from calibration.science.arrays import Floats, Indexes
from calibration.science.features import spectra
from calibration.science.features.binning import (
    MAX_BINS,
    POWER_FLOOR,
    Spacing,
    Statistic,
    bin_edges,
    bin_values,
    log_bins,
)
from devices.signal import Kind, Layout, Signal
from studies.errors import InputError


@dataclass(frozen=True)
class Pipeline:
    """How a signal becomes rows of features, and which decoder they are given to.

    As it stands, a row is each channel's log bins for one window. With `average` set, the middle
    `average_s` of a trial (0: all of it) gives one row. A subclass with a `kind` of its own can
    override `rows_at` to decide from other features. Its log bins then serve the plots and the
    artefact checks.
    """

    # Names the class in stored settings and models.
    kind: ClassVar[str] = "log_bins"
    # Whether a row is the log bins, which is all that compact mode sends.
    decides_from_bins: ClassVar[bool] = True
    # Whether it can do nothing with spectra or bins.
    needs_raw: ClassVar[bool] = False

    decoder: str = "svm"
    window_s: float = 4.0
    hop_s: float = 0.5
    bins: int = 100
    bin_statistic: Statistic = "mean"
    average: Statistic | None = None
    average_s: float = 0.0
    svm_c: float = 100.0
    shrinkage: float = 0.5
    spacing: Spacing = "log"

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS[cls.kind] = cls

    def __post_init__(self) -> None:
        if not 1 <= self.bins <= MAX_BINS:
            raise InputError(f"The number of bins must be from 1 to {MAX_BINS}, not {self.bins}.")
        if not 0.25 <= self.window_s <= 16 or not 0.05 <= self.hop_s <= self.window_s:
            raise InputError("A window lasts 0.25 to 16 s, and its hop from 0.05 s to its length.")
        if self.average and 0 < self.average_s < self.window_s:
            raise InputError(
                f"Averaging over {self.average_s:g} s is shorter than the "
                f"{self.window_s:g} s window."
            )
        if not self.svm_c > 0:
            raise InputError("The SVM's C must be above 0.")

    def to_json(self) -> dict[str, Any]:
        """The settings, as `pipeline_from` reads them."""
        stored = asdict(self)
        return stored if _kind_of(stored) == self.kind else stored | {"kind": self.kind}

    @property
    def decoder_name(self) -> str:
        """The name of the `Decoder` that is fitted to its rows."""
        return self.decoder

    def require_trial(self, task: str, seconds: float) -> None:
        """Raises InputError if a trial of this length is too short to give a row."""
        if seconds < self.window_s:
            raise InputError(
                f"Trials of {task} last {seconds:g} s, which is shorter than the "
                f"{self.window_s:g} s window."
            )

    def require_fit(self, layout: Layout) -> None:
        """Raises InputError for a layout that it cannot read, such as bins of other settings."""
        if self.needs_raw and layout.kind is not Kind.RAW:
            raise InputError(f"the {self.kind} pipelines need raw samples, not {layout.kind}")
        if layout.kind is not Kind.BINS:
            return
        sizes = layout.samples_in(self.window_s), layout.samples_in(self.hop_s)
        bins = min(self.bins, len(spectra.frequencies_hz(layout.rate_hz, layout.window_samples)))
        if self.spacing != "log" or (*sizes, bins) != (
            layout.window_samples,
            layout.hop_samples,
            len(layout.frequencies_hz),
        ):
            raise InputError(
                f"these settings need raw samples, but compact mode kept only "
                f"{len(layout.frequencies_hz)} bins of "
                f"{layout.window_samples / layout.rate_hz:g} s windows"
            )

    def window(self, layout: Layout) -> int:
        """A window's length in samples. Spectra and bins keep the one they were made with."""
        return layout.window_samples or layout.samples_in(self.window_s)

    def hop(self, layout: Layout) -> int:
        """Samples from one window's start to the next. Spectra and bins keep their own."""
        return layout.hop_samples or layout.samples_in(self.hop_s)

    def bin_frequencies_hz(self, layout: Layout) -> Floats:
        """The middle of each bin."""
        if layout.kind is Kind.RAW:
            stated = spectra.frequencies_hz(layout.rate_hz, self.window(layout))
        else:
            stated = np.array(layout.frequencies_hz)
        if layout.kind is Kind.BINS:
            return stated
        return bin_values(stated[stated > 0], self.bins, spacing=self.spacing)

    def clean_starts(self, signal: Signal) -> Indexes:
        """The first sample of each window that counts."""
        window = self.window(signal.layout)
        if signal.layout.kind is Kind.RAW:
            hop = self.hop(signal.layout)
            starts = spectra.window_starts(signal.start, signal.stop, window, hop)
        else:
            starts = signal.row_last + 1 - window
            starts = starts[starts >= signal.start]
        return starts[spectra.is_clean(signal, starts, window)]

    def bins_at(self, signal: Signal, starts: Indexes) -> Floats:
        """(windows, channels, bins) of log10 power."""
        values = self._values_at(signal, starts)
        if signal.layout.kind is Kind.BINS:
            return values
        return self.binned(values)

    def power(self, trial: Signal) -> Floats:
        """(windows, channels, frequencies) of raw samples or spectra, to bin in several ways."""
        return self._values_at(trial, self.clean_starts(trial))

    def binned(self, power: Floats) -> Floats:
        """(..., frequencies) of power to (..., bins) of log10 power."""
        return log_bins(power, self.bins, self.bin_statistic, self.spacing)

    def channels_read(self, layout: Layout) -> list[str]:
        """The names of the channels that a row is made from, in its order."""
        return list(layout.channels)

    def rows_at(self, signal: Signal, starts: Indexes) -> Floats:
        """(windows, features): what a model is given for the windows that begin at `starts`."""
        bins = self.bins_at(signal, starts)
        return bins.reshape(len(bins), bins.shape[1] * bins.shape[2])

    def bins_and_rows_at(self, signal: Signal, starts: Indexes) -> tuple[Floats, Floats | None]:
        """`bins_at`, with `rows_at` if the two share their work and a row needs only its window."""
        return self.bins_at(signal, starts), None

    def pooled_width(self, width: int, channels: int) -> int:
        """How many of a row's first features a model of several people may use."""
        return width

    def can_use(self, trial: Signal) -> bool:
        """Whether `features` would give a row."""
        return len(self.features(trial) if self.average_s else self.clean_starts(trial)) > 0

    def features(self, trial: Signal) -> Floats:
        """(windows, channels times bins). It has no rows if no window is clean."""
        if self.average and self.average_s:
            margin = max(0, len(trial) - trial.layout.samples_in(self.average_s)) // 2
            trial = trial.cut(trial.start + margin, trial.stop - margin)
        starts = self.clean_starts(trial)
        if self.average and len(starts):
            return self._averaged(trial, starts).reshape(1, -1)
        return self.rows_at(trial, starts)

    def in_words(self) -> str:
        """The features, for a methods paragraph."""
        return (
            f"power spectra of {self.window_s:g} s Hann windows every {self.hop_s:g} s, in up "
            f"to {self.bins} logarithmic bins of log10 power"
        )

    def describe(self, layout: Layout) -> dict[str, Any]:
        """What another program needs to compute the same rows, for a model file."""
        if layout.kind is Kind.SPECTRA:
            frequencies = np.array(layout.frequencies_hz)
        else:
            frequencies = spectra.frequencies_hz(layout.rate_hz, self.window(layout))
        return {
            "features": self.kind,
            "bin_edges": bin_edges(len(frequencies), self.bins).tolist(),
            "bin_frequencies_hz": bin_values(frequencies, self.bins).tolist(),
            "bin_statistic": self.bin_statistic,
            "power_floor": POWER_FLOOR,
            "average": self.average,
            "average_samples": layout.samples_in(self.average_s) if self.average else 0,
        }

    def _averaged(self, trial: Signal, starts: Indexes) -> Floats:
        over_time = np.median if self.average == "median" else np.mean
        values = self._values_at(trial, starts)
        if trial.layout.kind is Kind.BINS:
            return np.log10(over_time(10**values, axis=0, keepdims=True))
        return self.binned(over_time(values, axis=0, keepdims=True))

    def _values_at(self, signal: Signal, starts: Indexes) -> Floats:
        layout, window = signal.layout, self.window(signal.layout)
        if layout.kind is Kind.RAW:
            return spectra.power_spectra(
                signal.values, starts - signal.start, window, layout.rate_hz
            )
        rows = np.searchsorted(signal.row_last, starts + window - 1)
        values: Floats = signal.values[rows].astype(np.float64)
        # Some files keep 0 Hz, which spectra of raw samples leave out.
        from_zero = layout.kind is Kind.SPECTRA and layout.frequencies_hz[0] == 0
        return values[..., 1:] if from_zero else values


_KINDS: dict[str, type[Pipeline]] = {Pipeline.kind: Pipeline}


def pipeline_from(stored: dict[str, Any]) -> Pipeline:
    """The pipeline that `Pipeline.to_json` gave."""
    if (kind := _kind_of(stored)) not in _KINDS:
        raise InputError(f"This uses {kind} features; update bciweb to read it.")
    return _KINDS[kind](**{name: value for name, value in stored.items() if name != "kind"})


def _kind_of(stored: dict[str, Any]) -> str:
    """Format 1 names no kind, and its two kinds are still written without one."""
    return str(stored.get("kind", "imagery" if "classifier" in stored else Pipeline.kind))
