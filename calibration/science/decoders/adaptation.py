"""Following the drift: a new model from an older one and what has been seen since."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders.model import Example, Model, fit, of_pair
from calibration.science.features.imagery_pipeline import ImageryPipeline

# The older model weighs as much as this many new trials: less for its centre, which drifts sooner.
WEIGHTS_MEMORY = 16
CENTRE_MEMORY = 2
RECENTRE_STEP = 0.5


def relearned(model: Model, cued: Sequence[Example]) -> Model:
    """Blend in a model of new cued trials, which must include both tasks."""
    cued = of_pair(cued, model.pair)
    share = len(cued) / (len(cued) + WEIGHTS_MEMORY)
    if isinstance(model.pipeline, ImageryPipeline):
        # Classifiers of different features cannot be blended, so only the boundary moves.
        sides = [[model.decide(e.features).mean() for e in cued if e.task == t] for t in model.pair]
        offset = float(np.mean([np.mean(side) for side in sides]))
        return replace(model, intercept=model.intercept - share * offset)
    means = [
        np.concatenate([e.features for e in cued if e.task == task]).mean(axis=0)
        for task in model.pair
    ]
    middle = (means[0] + means[1]) / 2
    weights = (1 - share) * model.weights + share * fit(model.pipeline, model.pair, cued).weights
    kept_offset = float(model.decide(middle)) * CENTRE_MEMORY / (len(cued) + CENTRE_MEMORY)
    return replace(model, weights=weights, intercept=kept_offset - float(middle @ weights))


def recentred(model: Model, recent: Floats) -> Model:
    """Move the boundary towards the mean of recent windows (windows, features), with no labels.

    It assumes that the person meant both sides about equally often.
    """
    offset = float(model.decide(recent).mean())
    return replace(model, intercept=model.intercept - RECENTRE_STEP * offset)
