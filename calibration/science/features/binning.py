"""Logarithmic binning of spectra (Merrill, Maillart, Johnson and Chuang, PhyCS 2015)."""

from functools import lru_cache
from typing import Literal

import numpy as np

from calibration.science.arrays import Floats, Indexes

Statistic = Literal["mean", "median"]
Spacing = Literal["log", "equal"]

MAX_BINS = 1024
# A flat line has no power, and its logarithm must still be a number.
POWER_FLOOR = 1e-12


@lru_cache(maxsize=64)
def bin_edges(n_values: int, n_bins: int, spacing: Spacing = "log") -> Indexes:
    """Bin `k` holds the values from `edges[k]` up to, but not including, `edges[k + 1]`.

    Plain geometric edges would leave the low bins empty. So each bin gets one value, and the
    rest are spread geometrically. With more bins than values, each value is its own bin.
    Equal widths differ by one value at most.
    """
    n_bins = min(n_bins, n_values)
    spread = np.geomspace if spacing == "log" else np.linspace
    spare = np.rint(spread(1, n_values - n_bins + 1, n_bins + 1)).astype(np.int64)
    widths = 1 + np.sort(np.diff(spare))  # rounding can put a narrow bin after a wide one
    edges = np.concatenate([[0], np.cumsum(widths)])
    edges.flags.writeable = False
    return edges


def bin_values(
    values: Floats, n_bins: int, statistic: Statistic = "mean", spacing: Spacing = "log"
) -> Floats:
    """The mean or median of each bin of `bin_edges`: (..., values) to (..., bins)."""
    edges = bin_edges(values.shape[-1], n_bins, spacing)
    if statistic == "median":
        parts = np.split(values, edges[1:-1], axis=-1)
        return np.stack([np.median(part, axis=-1) for part in parts], axis=-1)
    return np.asarray(np.add.reduceat(values, edges[:-1], axis=-1) / np.diff(edges))


def log_bins(
    power: Floats, n_bins: int, statistic: Statistic = "mean", spacing: Spacing = "log"
) -> Floats:
    """log10 of the binned power: (..., frequencies) to (..., bins)."""
    return np.log10(np.maximum(bin_values(power, n_bins, statistic, spacing), POWER_FLOOR))
