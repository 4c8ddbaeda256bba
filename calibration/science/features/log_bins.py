"""From a signal to feature vectors."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.science.arrays import Floats, Indexes
from calibration.science.features import spectra
from calibration.science.features.binning import MAX_BINS, Spacing, Statistic, bin_values, log_bins
from devices.signal import Kind, Layout, Signal
from studies.errors import InputError


@dataclass(frozen=True)
class Pipeline:
    """With `average` set, the middle `average_s` of a trial (0: all of it) gives one vector."""

    decoder: Literal["svm", "lda"] = "svm"
    window_s: float = 4.0
    hop_s: float = 0.5
    bins: int = 100
    bin_statistic: Statistic = "mean"
    average: Statistic | None = None
    average_s: float = 0.0
    svm_c: float = 100.0
    shrinkage: float = 0.5
    spacing: Spacing = "log"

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

    def require_fit(self, layout: Layout) -> None:
        """Bins from a sender cannot be made again with other settings."""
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
        return layout.window_samples or layout.samples_in(self.window_s)

    def hop(self, layout: Layout) -> int:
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
        return log_bins(power, self.bins, self.bin_statistic, self.spacing)

    def features(self, trial: Signal) -> Floats:
        """(windows, channels times bins). It has no rows if no window is clean."""
        if self.average and self.average_s:
            margin = max(0, len(trial) - trial.layout.samples_in(self.average_s)) // 2
            trial = trial.cut(trial.start + margin, trial.stop - margin)
        starts = self.clean_starts(trial)
        averaged = self.average and len(starts)
        bins = self._averaged(trial, starts) if averaged else self.bins_at(trial, starts)
        return bins.reshape(len(bins), bins.shape[1] * bins.shape[2])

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


PIPELINES = {"paper": Pipeline(), "default": Pipeline("lda", window_s=2, hop_s=0.25, bins=40)}
