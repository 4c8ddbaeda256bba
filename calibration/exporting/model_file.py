"""A trained model as one JSON object that needs nothing of ours to apply (docs/export.md)."""

from typing import Any

import numpy as np

from calibration.models import TrainedModel
from calibration.science import binning, spectra
from devices.signal import Kind

FORMAT = 1


def of(trained_model: TrainedModel) -> dict[str, Any]:
    """Call it in a scope that holds the model."""
    session, model = trained_model.session, trained_model.decoder
    stream, pipeline = session.feed.stream, model.pipeline
    assert stream  # a model is fitted on trials, and these lock the stream
    layout = stream.description.layout
    window = pipeline.window(layout)
    if layout.kind is Kind.SPECTRA:
        frequencies = np.array(layout.frequencies_hz)
    else:
        frequencies = spectra.frequencies_hz(layout.rate_hz, window)
    edges = binning.bin_edges(len(frequencies), pipeline.bins)
    return {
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
        "decoder": pipeline.decoder,
        "signal_kind": stream.kind,
        "rate_hz": layout.rate_hz,
        "channels": list(layout.channels),
        "unit": layout.unit,
        "window_samples": window,
        "hop_samples": pipeline.hop(layout),
        "bin_edges": edges.tolist(),
        "bin_frequencies_hz": binning.bin_values(frequencies, pipeline.bins).tolist(),
        "bin_statistic": pipeline.bin_statistic,
        "power_floor": binning.POWER_FLOOR,
        "average": pipeline.average,
        "average_samples": layout.samples_in(pipeline.average_s) if pipeline.average else 0,
        "pair": list(model.pair),
        "weights": model.weights.reshape(len(layout.channels), -1).tolist(),
        "intercept": float(model.intercept),
    }
