"""Three views of one window, from one Fourier transform: log bins, peaks and covariances."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from calibration.science.arrays import Floats, Indexes
from calibration.science.features import spectra
from calibration.science.features.binning import POWER_FLOOR
from calibration.science.features.log_bins import Pipeline
from devices.signal import Kind, Layout, Signal

# Peaks lie from 5 to 45 Hz. The steps reach 3 Hz further, for the surroundings of the outermost.
STEP_HZ, AROUND = 0.5, 6
STEPS_HZ = np.arange(4, 97) * STEP_HZ
PEAKS = len(STEPS_HZ) - 2 * AROUND
# They stop short of mains hum.
BAND_EDGES_HZ = (1.0, 4.0, 8.0, 13.0, 20.0, 30.0, 45.0)
# Covariances are taken within groups of channels, so that their cost is linear in the channels.
GROUP = 4
# This share of the mean variance keeps the logarithm finite when a channel is flat or a copy.
RIDGE = 1e-3


@dataclass(frozen=True)
class EnsemblePipeline(Pipeline):
    """A row is the log bins, then the peaks, then the covariances.

    A view that the signal cannot give is all zeros, so a row means the same in every mode.
    """

    kind: ClassVar[str] = "ensemble"
    decides_from_bins: ClassVar[bool] = False

    decoder: str = "ensemble"
    window_s: float = 2.0
    hop_s: float = 0.25
    bins: int = 40

    def rows_at(self, signal: Signal, starts: Indexes) -> Floats:
        """(windows, features) of all three views."""
        return self.bins_and_rows_at(signal, starts)[1]

    def bins_and_rows_at(self, signal: Signal, starts: Indexes) -> tuple[Floats, Floats]:
        """Raw samples give every view, spectra no covariances, and bins only themselves."""
        layout, count = signal.layout, len(starts)
        peaks, tangents = (np.zeros((count, n)) for n in _widths(len(layout.channels)))
        if layout.kind is Kind.BINS or not count:
            bins = self.bins_at(signal, starts)
        else:
            window = self.window(layout)
            if layout.kind is Kind.RAW:
                at = starts - signal.start
                transform = spectra.transforms(signal.values, at, window, layout.rate_hz)
                power = spectra.power_of(transform, window, layout.rate_hz)
                if tangents.size:
                    tangents = tangent_vectors(band_covariances(transform, layout, window))
            else:
                power = self._values_at(signal, starts)
            bins, peaks = self.binned(power), narrow_peaks(power, layout, window)
        views = (v.reshape(count, int(np.prod(v.shape[1:]))) for v in (bins, peaks, tangents))
        return bins, np.hstack(list(views))

    def pooled_width(self, width: int, channels: int) -> int:
        """The log bins. Peaks and covariances belong to one head and one fit of the headset."""
        return width - sum(_widths(channels))

    def in_words(self) -> str:
        """The features, for a methods paragraph."""
        return (
            f"{super().in_words()}; narrow-band peaks from 5 to 45 Hz, unless only bins were kept; "
            "and, from raw samples of several channels, covariances in six bands from 1 to 45 Hz, "
            "in the log-Euclidean tangent space"
        )

    def describe(self, layout: Layout) -> dict[str, Any]:
        """What another program needs to compute the same rows, for a model file."""
        window = self.window(layout)
        return super().describe(layout) | {
            "step_ranges": _step_ranges(layout, window).tolist(),
            "steps_around": AROUND,
            "band_edges": _band_edges(layout, window).tolist(),
            "channel_groups": channel_groups(len(layout.channels)).tolist(),
            "ridge": RIDGE,
        }

    def _averaged(self, trial: Signal, starts: Indexes) -> Floats:
        """The bins are those of the averaged spectrum. The other views are averaged as they are."""
        bins = super()._averaged(trial, starts).ravel()
        over_time = np.median if self.average == "median" else np.mean
        others = over_time(self.rows_at(trial, starts)[:, len(bins) :], axis=0)
        return np.concatenate([bins, others])


def columns(width: int, channels: int) -> dict[str, slice]:
    """Where each view lies in a row of this width."""
    peaks, tangents = _widths(channels)
    bins = width - peaks - tangents
    return {
        "bins": slice(0, bins),
        "peaks": slice(bins, bins + peaks),
        "covariances": slice(bins + peaks, width),
    }


@lru_cache(maxsize=16)
def channel_groups(channels: int) -> Indexes:
    """(groups, size) of consecutive channels. Groups overlap where the count does not divide.

    One channel has none: its variances would only repeat its log bins.
    """
    size, count = min(channels, GROUP), -(-channels // GROUP) if channels > 1 else 0
    firsts = np.linspace(0, channels - size, count).round().astype(np.int64)
    return firsts[:, None] + np.arange(size)


def narrow_peaks(power: Floats, layout: Layout, window: int) -> Floats:
    """(..., frequencies) to (..., PEAKS): each step's log10 power, less its mean over 6 Hz."""
    to_steps, to_peaks = _peak_matrices(layout, window)
    steps = power.reshape(-1, power.shape[-1])[:, : len(to_steps)] @ to_steps
    return (np.log10(np.maximum(steps, POWER_FLOOR)) @ to_peaks).reshape(*power.shape[:-1], PEAKS)


def band_covariances(transform: spectra.Transforms, layout: Layout, window: int) -> Floats:
    """(windows, channels, frequencies) to (windows, groups, bands, size, size), with the ridge.

    Each is the real part of the cross-spectral density, summed over the band.
    """
    edges, groups = _band_edges(layout, window), channel_groups(transform.shape[1])
    # Real and imaginary parts side by side, so that a real product gives the real part.
    parts = np.ascontiguousarray(transform[:, groups, : edges[-1]]).view(np.float64)
    bands = np.split(parts, 2 * edges, axis=-1)[1:-1]
    matrices = np.stack([band @ band.swapaxes(-1, -2) for band in bands], axis=2)
    matrices *= spectra.density_scale(window, layout.rate_hz)
    diagonal = np.einsum("...ii->...i", matrices)
    diagonal += RIDGE * diagonal.mean(axis=-1, keepdims=True) + POWER_FLOOR
    return matrices


def tangent_vectors(matrices: Floats) -> Floats:
    """(..., n, n) to (..., n (n + 1) / 2): the upper triangle of the matrix logarithm.

    This is the log-Euclidean tangent space (Arsigny et al., 2006). It needs no reference matrix
    from the training trials, so a row is computed once and a model stays linear. Entries off the
    diagonal are multiplied by √2, since each stands for two.
    """
    values, vectors = np.linalg.eigh(matrices)
    logarithm = (vectors * np.log(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
    row, column = np.triu_indices(matrices.shape[-1])
    return np.asarray(logarithm[..., row, column] * np.where(row == column, 1, np.sqrt(2)))


def _widths(channels: int) -> tuple[int, int]:
    count, size = channel_groups(channels).shape
    return channels * PEAKS, count * (len(BAND_EDGES_HZ) - 1) * size * (size + 1) // 2


def _frequencies_hz(layout: Layout, window: int) -> Floats:
    if layout.kind is Kind.SPECTRA:
        return np.array([hz for hz in layout.frequencies_hz if hz > 0])
    return spectra.frequencies_hz(layout.rate_hz, window)


@lru_cache(maxsize=32)
def _band_edges(layout: Layout, window: int) -> Indexes:
    hz = _frequencies_hz(layout, window)
    return np.asarray(np.searchsorted(hz, np.array(BAND_EDGES_HZ) - 1e-9))


def _step_ranges(layout: Layout, window: int) -> Indexes:
    """(steps, 2): each step's values of the spectrum, or else the nearest. It ends with those."""
    hz = _frequencies_hz(layout, window)
    steps = STEPS_HZ[hz[-1] >= STEPS_HZ]
    ranges = np.searchsorted(hz, steps[:, None] + [-STEP_HZ / 2, STEP_HZ / 2])
    nearest = np.abs(steps[:, None] - hz).argmin(axis=1)
    return np.asarray(np.where(ranges[:, :1] < ranges[:, 1:], ranges, nearest[:, None] + [0, 1]))


@lru_cache(maxsize=32)
def _peak_matrices(layout: Layout, window: int) -> tuple[Floats, Floats]:
    """From power to steps, and from their logarithms to peaks. A peak out of reach stays 0."""
    ranges = _step_ranges(layout, window)
    to_steps = np.zeros((ranges.max(initial=0), len(ranges)))
    for step, (first, stop) in enumerate(ranges):
        to_steps[first:stop, step] = 1 / (stop - first)
    to_peaks, span = np.zeros((len(ranges), PEAKS)), 2 * AROUND + 1
    for peak in range(len(ranges) - 2 * AROUND):
        to_peaks[peak : peak + span, peak] = -1 / span
        to_peaks[peak + AROUND, peak] += 1
    return to_steps, to_peaks
