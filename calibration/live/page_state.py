"""All that the participant's page needs to know, sent whole after each change."""

from dataclasses import asdict
from typing import Any

from calibration.demo import personal
from calibration.models import Session, TrainedModel, Trial
from calibration.science.protocols import steps
from calibration.sessions import outlook, practice, presses
from calibration.sessions.summary import drive_of
from devices.models import Stream


def page_state(session: Session, trials: list[Trial] | None = None) -> dict[str, Any]:
    """A caller that has read all of the session's `trials` may give them."""
    trials = list(session.trials.all()) if trials is None else trials
    last = trials[-1] if trials else None
    pending = session.pending() if session.state in Session.UNDER_WAY else None
    request = pending.request if pending else None
    again = last and pending and last.step == pending.number
    stream = session.feed.stream
    return {
        "state": session.state,
        "cue": session.cue,
        "closed": session.feed.closed,
        "ending": session.feed.ending,
        # Whoever operates a station may see no earlier result.
        "returning": session.earlier_id is not None and not session.presentation.get("station"),
        "stream": stream and _stream(stream, session),
        "step": _step(session, request, trials) if isinstance(request, steps.Record) else None,
        "trial": None,
        "again": last.state if last and again else None,
        "can_redo": bool(last and last.state == Trial.State.KEPT),
        "trials_done": sum(trial.state == Trial.State.KEPT for trial in trials),
        "longest_remaining_s": outlook.longest_remaining_s(session, trials) if pending else None,
        "tried": list(dict.fromkeys(t.task for t in trials if t.state == Trial.State.KEPT)),
        "recorded_s": session.recorded_s,
        "tags": _latest_tags(session) if session.kind == Session.Kind.OPEN else [],
        "result": _result(session) if session.accuracy is not None else None,
        "press": presses.page_state(session),
        "personal": personal.page_state(session) if session.is_personal else None,
        "practice": practice.latest(session) if session.state == Session.State.CALIBRATED else None,
    } | while_recording(last)


def while_recording(last: Trial | None) -> dict[str, Any]:
    """All that differs from a trial's beginning until it is judged. Empty at other times."""
    if last is None or last.state != Trial.State.RECORDING:
        return {}
    trial = {"start": last.start, "stop": last.stop, "shown": last.shown}
    return {"trial": trial, "again": None, "can_redo": True}


def _stream(stream: Stream, session: Session) -> dict[str, Any]:
    layout = stream.description.layout
    return {
        "id": stream.pk,
        "sender": session.feed.sender_hash[:8],
        "source": stream.source,
        "rate_hz": layout.rate_hz,
        "channels": layout.channels,
        "unit": layout.unit,
        "kind": layout.kind,
        "samples": stream.samples,
        "hop_samples": session.plan.pipeline.hop(layout),
        "bins_hz": session.plan.pipeline.bin_frequencies_hz(layout).round(3).tolist(),
    }


def _latest_tags(session: Session) -> list[dict[str, Any]]:
    return [{"sample": tag.sample, "text": tag.text} for tag in session.tags.reverse()[:20]]


def _step(session: Session, request: steps.Record, trials: list[Trial]) -> dict[str, Any]:
    rest_s, countdown_s = outlook.pauses(session, request, trials)
    return {
        "rest_s": rest_s,
        "countdown_s": countdown_s,
        "task": request.task,
        "role": request.role,
        "seconds": request.seconds,
        "remaining": request.remaining,
        "after_failed_test": request.role == "train" and any(t.role == "test" for t in trials),
    }


def _result(session: Session) -> dict[str, Any]:
    last = session.steps.last()
    is_expected = last is not None and isinstance(last.request, steps.Pass)
    told = outlook.expected_accuracy(session) if is_expected else outlook.stated_accuracy(session)
    assert told
    drive, cause = drive_of(session)
    started, finished = session.started_at, session.finished_at
    recalled = session.trained_models.filter(calibrated=True, origin=TrainedModel.Origin.RECALLED)
    return {
        "sequential": session.plan.traits.sequential,
        "false_pass": session.plan.false_pass,
        "recalled": recalled.exists() and not session.presentation.get("station"),
        "pooled": session.model is not None and session.model.pool_id is not None,
        "erased": session.state == Session.State.CALIBRATED and session.model_id is None,
        "drive": drive,
        "cause": cause,
        "pair": session.pair,
        "expected": is_expected,
        "decision_s": outlook.decision_s(session) if is_expected else None,
        **asdict(told),
        "threshold": session.plan.threshold,
        "elapsed_s": (finished - started).total_seconds() if started and finished else 0,
    }
