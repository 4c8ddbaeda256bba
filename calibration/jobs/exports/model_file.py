"""A trained model as one JSON object that needs nothing of ours to apply (docs/export.md)."""

from typing import Any

from calibration.models import TrainedModel
from calibration.science.decoders.model import decoder_of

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
    return (
        about | model.pipeline.describe(layout) | decoder_of(model.pipeline).describe(model, layout)
    )
