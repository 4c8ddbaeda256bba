"""A trained model as JSON that applies without our code (docs/developer/model-files.md)."""

from typing import Any

from calibration.models import TrainedModel
from calibration.science.decoders.model import decoder_of
from calibration.science.switch.press import PressModel

FORMAT = 1
_PRESS_TEST = ("outcome", "cued", "hits", "median_delay_s", "false_presses", "idle_s")


def of(trained_model: TrainedModel) -> dict[str, Any]:
    """Call it in a scope that holds the model."""
    session, stream = trained_model.session, trained_model.session.feed.stream
    assert stream  # trials and presses both lock the stream
    layout = stream.description.layout
    is_press = trained_model.kind == TrainedModel.Kind.PRESS
    about = {
        # A program that checks the format must not take a press for a pair.
        "format": "bciweb-press" if is_press else "bciweb-model",
        "version": FORMAT,
        "id": trained_model.pk,
        "subject": session.subject.code,
        "session": session.pk,
        "source": stream.source,
        "excluded": bool(session.excluded),
        "origin": trained_model.origin,
        "parent": trained_model.parent_id,
        "drive": trained_model.drive or None,
        "signal_kind": stream.kind,
        "rate_hz": layout.rate_hz,
        "channels": list(layout.channels),
        "unit": layout.unit,
    }
    if is_press:
        test = session.press_rounds.filter(model=trained_model).values(*_PRESS_TEST).first()
        if trained_model.erased:
            return about | {"test": test, "erased": True}
        detector = PressModel.from_json(trained_model.data).describe(layout)
        return about | {"test": test, "press": detector}
    about |= {
        "calibrated": trained_model.calibrated,
        "accuracy": trained_model.accuracy,
        "test_trials": trained_model.test_trials,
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
