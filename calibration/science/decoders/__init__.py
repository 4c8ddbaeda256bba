"""Decoders, and the one table of pipelines. A released entry never changes."""

from calibration.science.decoders import classifiers
from calibration.science.decoders.ensemble import Ensemble
from calibration.science.decoders.linear import LinearSVM, ShrinkageLDA
from calibration.science.decoders.selection import Selection
from calibration.science.features.ensemble import EnsemblePipeline
from calibration.science.features.imagery import ImageryPipeline
from calibration.science.features.log_bins import Pipeline

PIPELINES: dict[str, Pipeline] = {
    "paper": Pipeline(LinearSVM.name),
    "default": Pipeline(ShrinkageLDA.name, window_s=2, hop_s=0.25, bins=40),
    "ensemble": EnsemblePipeline(Ensemble.name),
    **{f"imagery-{name}": ImageryPipeline(classifier=name) for name in classifiers.NAMES},
}

__all__ = ["PIPELINES", "Ensemble", "LinearSVM", "Selection", "ShrinkageLDA"]
