"""The two linear decoders of log bins: shrinkage LDA, and the SVM of Merrill et al. (2015)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders import lda
from calibration.science.decoders.model import (
    WEIGHTS_MEMORY,
    Decoder,
    Example,
    Folds,
    Model,
    Pair,
    stacked,
    sums_of,
)
from calibration.science.features.log_bins import Pipeline

# The centre drifts sooner than the weights, so the older one counts for fewer trials.
CENTRE_MEMORY = 2


class LinearDecoder(Decoder):
    """A decoder whose models are weights alone, so that two of them can be blended."""

    blends = True

    def adapt(self, model: Model, cued: Sequence[Example]) -> Model:
        """w = (1 - s) w_old + s w_new with s = n / (n + 16) for n trials, centred on those."""
        share = len(cued) / (len(cued) + WEIGHTS_MEMORY)
        means = [
            np.concatenate([e.features for e in cued if e.task == task]).mean(axis=0)
            for task in model.pair
        ]
        middle = (means[0] + means[1]) / 2
        new = self.fit(model.pipeline, model.pair, cued)
        weights = (1 - share) * model.weights + share * new.weights
        kept_offset = float(model.decide(middle)) * CENTRE_MEMORY / (len(cued) + CENTRE_MEMORY)
        return replace(model, weights=weights, intercept=kept_offset - float(middle @ weights))


class ShrinkageLDA(LinearDecoder):
    """LDA on relative log power. `lda.solve` has its formula."""

    name = "lda"

    def fit(self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
        """From each task's sums, with no pass over the windows."""
        first, second = (sums_of(examples, task) for task in pair)
        weights, intercept = lda.solve(first, second, pipeline.shrinkage)
        return Model(pipeline, pair, weights, float(intercept))

    def held_out(
        self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example], sides: Sequence[Folds]
    ) -> Floats:
        """The same margins as fitting each fold gives, with all folds solved at once."""
        first, second = sides
        solved = lda.solve(first.rest, second.rest, pipeline.shrinkage)
        return np.concatenate([-first.values(*solved), second.values(*solved)])

    def in_words(self, pipeline: Pipeline) -> str:
        """Its name, for a methods paragraph."""
        return f"linear discriminant analysis with shrinkage {pipeline.shrinkage:g}"


class LinearSVM(LinearDecoder):
    """liblinear's SVM on unscaled features."""

    name = "svm"

    def fit(self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
        """Each window is one observation."""
        from calibration.science.decoders.estimators import PairSVM  # scikit-learn is slow to load

        svm = PairSVM(C=pipeline.svm_c).fit(*stacked(examples, pair))
        return Model(pipeline, pair, svm.coef_, svm.intercept_)

    def in_words(self, pipeline: Pipeline) -> str:
        """Its name, for a methods paragraph."""
        return f"a linear SVM (C = {pipeline.svm_c:g})"
