"""A trained model as one JSON object that needs nothing of ours to apply (docs/export.md)."""

from typing import Any

import numpy as np

from calibration.models import TrainedModel
from calibration.science.decoders.model import Model, SelectingModel
from calibration.science.features import binning, imagery, spectra
from calibration.science.features.imagery_pipeline import ImageryPipeline, channels_read
from devices.signal import Kind, Layout

FORMAT = 1


def of(trained_model: TrainedModel) -> dict[str, Any]:
    """Call it in a scope that holds the model."""
    session, stream = trained_model.session, trained_model.session.feed.stream
    assert stream  # a model is fitted on trials, and these lock the stream
    layout = stream.description.layout
    about = {
        "format": "bciweb-model",
        "version": FORMAT,
        "id": trained_model.pk,
        "subject": session.subject.code,
        "session": session.pk,
        "source": stream.source,
        "excluded": bool(session.excluded),
        "origin": trained_model.origin,
        "parent": trained_model.parent_id,
        "calibrated": trained_model.calibrated,
        "accuracy": trained_model.accuracy,
        "test_trials": trained_model.test_trials,
        "signal_kind": stream.kind,
        "rate_hz": layout.rate_hz,
        "channels": list(layout.channels),
        "unit": layout.unit,
        "pair": trained_model.data["pair"],
        "pooled": trained_model.pool_id is not None,
        "erased": trained_model.erased,
    }
    if trained_model.erased:
        return about
    model = trained_model.decoder
    about |= {
        "window_samples": model.pipeline.window(layout),
        "hop_samples": model.pipeline.hop(layout),
        "intercept": float(model.intercept),
    }
    describe = _imagery if isinstance(model.pipeline, ImageryPipeline) else _log_bins
    return about | describe(model, layout)


def _log_bins(model: Model, layout: Layout) -> dict[str, Any]:
    pipeline = model.pipeline
    if layout.kind is Kind.SPECTRA:
        frequencies = np.array(layout.frequencies_hz)
    else:
        frequencies = spectra.frequencies_hz(layout.rate_hz, pipeline.window(layout))
    return {
        "features": "log_bins",
        "decoder": pipeline.decoder,
        "bin_edges": binning.bin_edges(len(frequencies), pipeline.bins).tolist(),
        "bin_frequencies_hz": binning.bin_values(frequencies, pipeline.bins).tolist(),
        "bin_statistic": pipeline.bin_statistic,
        "power_floor": binning.POWER_FLOOR,
        "average": pipeline.average,
        "average_samples": layout.samples_in(pipeline.average_s) if pipeline.average else 0,
        "weights": model.weights.reshape(len(layout.channels), -1).tolist(),
    }


def _imagery(model: Model, layout: Layout) -> dict[str, Any]:
    if isinstance(model, SelectingModel):
        selected, classifier = model.selected.tolist(), model.classifier.to_json()
    else:  # a pooled model weighs every feature
        selected = list(range(len(model.weights)))
        classifier = {"name": "lda", "arrays": {"weights": model.weights.tolist(), "bias": 0.0}}
    return {
        "features": "imagery",
        "decoder": classifier["name"],
        "channels_read": channels_read(model.pipeline, layout),
        "skip_samples": layout.samples_in(imagery.SKIP_S),
        "band_hz": list(imagery.BAND_HZ),
        "filter_order": imagery.ORDER,
        "run": imagery.RUN,
        "power_floor": imagery.FLOOR,
        "selected": selected,
        "arrays": classifier["arrays"],
    }
