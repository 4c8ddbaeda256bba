"""One trial's spectra and bins, against SciPy's spectrogram and a loop over bins."""

from itertools import pairwise

import numpy as np
from scipy.signal import spectrogram

from benchmarks.timer import best_ms
from calibration.science.decoders import PIPELINES
from calibration.science.features.binning import bin_edges
from devices.simulator import population


def run() -> dict[str, object]:
    trial, paper = population.draw(2).perform("song", 10, 0), PIPELINES["paper"]
    edges = list(pairwise(bin_edges(1024, 100)))

    def plain() -> np.ndarray:
        samples = trial.values[:, 0].astype(float)
        power = spectrogram(samples, 512, "hann", nperseg=2048, noverlap=2048 - 256)[2][1:]
        return np.log10([power[low:high].mean(axis=0) for low, high in edges]).T

    ours_ms, scipy_ms = (best_ms(work, 7, 20) for work in (lambda: paper.features(trial), plain))
    return {
        "spectra_ms": round(ours_ms, 2),
        "scipy_spectra_ms": round(scipy_ms, 2),
        "largest_difference": float(np.abs(paper.features(trial) - plain()).max()),
    }
