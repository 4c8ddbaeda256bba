"""Following the drift: a new model from an older one and what has been seen since."""

from collections.abc import Sequence
from dataclasses import replace

from calibration.science.arrays import Floats
from calibration.science.decoders.model import Example, Model, decoder_of, of_pair

RECENTRE_STEP = 0.5


def relearned(model: Model, cued: Sequence[Example]) -> Model:
    """Blend in a model of new cued trials, which must include both tasks."""
    return decoder_of(model.pipeline).adapt(model, of_pair(cued, model.pair))


def recentred(model: Model, recent: Floats) -> Model:
    """Move the boundary towards the mean of recent windows (windows, features), with no labels.

    It assumes that the person meant both sides about equally often.
    """
    offset = float(model.decide(recent).mean())
    return replace(model, intercept=model.intercept - RECENTRE_STEP * offset)
