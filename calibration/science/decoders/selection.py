"""The motor-imagery decoder: a t-test selects features, and one of four classifiers gets them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from calibration.science.arrays import Floats, Indexes
from calibration.science.decoders import classifiers
from calibration.science.decoders.linear import ShrinkageLDA
from calibration.science.decoders.model import MODEL_FORMAT, Decoder, Example, Model, Pair, stacked
from calibration.science.features import imagery
from calibration.science.features.log_bins import Pipeline
from devices.signal import Layout


@dataclass(frozen=True, eq=False)
class SelectingModel(Model):
    """A classifier of some features. It has no `weights`, and `intercept` shifts its values."""

    selected: Indexes
    classifier: classifiers.Classifier

    def decide(self, features: Floats) -> Floats:
        """(..., features) to (...): above 0 for the pair's second task."""
        values = self.classifier.decide(features[..., self.selected]) + self.intercept
        return values.reshape(features.shape[:-1])

    def to_json(self) -> dict[str, Any]:
        """The linear model's keys, with the selection and the classifier's arrays."""
        own = {"selected": self.selected.tolist(), "classifier": self.classifier.to_json()}
        return super().to_json() | own | {"format": MODEL_FORMAT}


class Selection(Decoder):
    """After Ghane et al. Classifiers of different features cannot be blended."""

    name = "selection"

    def fit(self, pipeline: Pipeline, pair: Pair, examples: Sequence[Example]) -> Model:
        """Features are selected on these examples alone, by Welch's test at p < 0.05."""
        # One trial of a task allows no t-test. It happens in the folds of a first cross-validation.
        if any(sum(e.task == task for e in examples) < 2 for task in pair):
            return ShrinkageLDA().fit(pipeline, pair, examples)
        features, is_second = stacked(examples, pair)
        selected = imagery.select(features, is_second, imagery.P_SPECIFIC)
        classifier = classifiers.fit(_classifier_of(pipeline), features[:, selected], is_second)
        return SelectingModel(pipeline, pair, np.empty(0), 0.0, selected, classifier)

    def in_words(self, pipeline: Pipeline) -> str:
        """Its name, for a methods paragraph."""
        name = classifiers.LABELS[_classifier_of(pipeline)]
        return f"{name}, on features that a t-test selected within each training set"

    def load(self, linear: Model, stored: dict[str, Any]) -> Model:
        """A pooled model, or one of too few trials, is linear."""
        if stored["format"] < MODEL_FORMAT:
            return linear
        classifier = classifiers.Classifier.from_json(stored["classifier"])
        own = np.array(stored["selected"]), classifier
        return SelectingModel(linear.pipeline, linear.pair, linear.weights, linear.intercept, *own)

    def describe(self, model: Model, layout: Layout) -> dict[str, Any]:
        """A linear model is described as an LDA that has selected every feature."""
        if isinstance(model, SelectingModel):
            selected, stored = model.selected.tolist(), model.classifier.to_json()
        else:
            selected = list(range(len(model.weights)))
            stored = {"name": "lda", "arrays": {"weights": model.weights.tolist(), "bias": 0.0}}
        return {"decoder": stored["name"], "selected": selected, "arrays": stored["arrays"]}


def _classifier_of(pipeline: Pipeline) -> str:
    return cast(imagery.ImageryPipeline, pipeline).classifier
