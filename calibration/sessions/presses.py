"""A session's presses: calibrating one, keeping two, and carrying them to the next visit."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

from django.db.models import QuerySet

from calibration.models import PressRound, Session, TrainedModel
from calibration.science.protocols import press_calibration
from calibration.science.protocols.press_calibration import Cue
from calibration.science.switch import press
from calibration.science.switch.press import PressModel
from calibration.sessions.gestures import Gesture, gestures_of, offer_of
from calibration.sessions.summary import summarise
from devices.models import Feed, Stream
from devices.signal import Signal
from devices.streams import store
from devices.wire import Refusal
from studies.access import study_scope
from studies.errors import InputError

SWITCHES = (0, 1)
MAX_ROUNDS = 100

# A press's model, with the signal and the cues of its calibration.
Calibrated = tuple[PressModel, Signal | None, list[Cue]]


@dataclass(frozen=True)
class Attempt:
    """What a round sets out to calibrate. `earlier` is the same gesture's round of a past visit."""

    switch: int
    task: str
    gesture: Gesture
    number: int
    earlier: PressRound | None


def in_use(session: Session) -> QuerySet[PressRound]:
    return session.press_rounds.filter(in_use=True).select_related("model").order_by("switch")


def model_of(played: PressRound) -> PressModel:
    assert played.model
    return PressModel.from_json(played.model.data)


def attempt(session: Session, task: str, switch: int) -> Attempt:
    """Call it inside `controls.changing`. The session has begun from here on."""
    gesture, stream = gestures_of(session).get(task), session.feed.stream
    if gesture is None or switch not in SWITCHES or stream is None:
        raise Refusal("bad_message", "This session offers no such gesture or switch.")
    if not press.can_run(gesture.detector, stream.description.layout):
        raise Refusal("bad_message", f"A {gesture.detector} press needs raw samples.")
    rounds = session.press_rounds.all()
    if (number := rounds.count()) >= MAX_ROUNDS:
        raise Refusal("bad_message", f"A session holds {MAX_ROUNDS} rounds of the press at most.")
    Feed.objects.filter(pk=session.feed_id).update(locked=True)
    # After a failed check, the person starts afresh.
    earlier = None if rounds.filter(task=task).exists() else earlier_of(session).get(task)
    return Attempt(switch, task, gesture, number, earlier)


def earlier_of(session: Session) -> dict[str, PressRound]:
    """By task, the last two tested presses that the person kept, with this kind of headset.

    They may be from different visits, since a visit need not check both.
    """
    if (stream := session.feed.stream) is None:
        return {}
    same = ("source", "kind", "rate_hz", "channels", "unit", "frequencies_hz")
    with study_scope(session.study):  # it may have been at another site
        rounds = PressRound.objects.filter(
            session__subject=session.subject_id,
            session__excluded="",
            outcome=PressRound.Outcome.PASSED,
            **{f"stream__{name}": getattr(stream, name) for name in same},
        ).exclude(session=session)
        latest = dict(rounds.order_by("pk").values_list("task", "pk"))
        kept = rounds.filter(pk__in=latest.values(), in_use=True).select_related("model")
        found = list(kept.order_by("-session_id", "switch")[: len(SWITCHES)])
    return {one.task: one for one in found if one.task in gestures_of(session)}


def signal_of(stream: Stream, cues: Sequence[Cue]) -> Signal | None:
    return store.read(stream, cues[0].start, cues[-1].stop) if cues else None


def other_switch(session: Session, switch: int) -> Calibrated | None:
    if (other := in_use(session).exclude(switch=switch).first()) is None:
        return None
    cues = [Cue(*cue) for cue in other.cues]
    return model_of(other), signal_of(other.stream, cues), cues


@dataclass(frozen=True)
class Judged:
    outcome: PressRound.Outcome
    cues: list[Cue]
    model: PressModel | None = None
    drive: str = ""
    test: press_calibration.PressTest | None = None


def judge(tried: Attempt, signal: Signal, cues: list[Cue], other: Calibrated | None) -> Judged:
    """Makes no query, so it can run off the database's thread."""
    earlier = model_of(tried.earlier) if tried.earlier else None
    try:
        model = press_calibration.fit(tried.gesture.detector, tried.task, signal, cues, earlier)
        drive = tried.gesture.drive or press_calibration.drive_of(model, signal, cues)
    except InputError:
        return Judged(PressRound.Outcome.POOR_SIGNAL, cues)
    test = press_calibration.assess(model, signal, cues)
    outcome = PressRound.Outcome.PASSED if test.passed else PressRound.Outcome.FAILED
    if test.passed and other and press_calibration.confused(other, (model, signal, cues)):
        outcome = PressRound.Outcome.CONFUSED
    return Judged(outcome, cues, model, drive, test)


def use_default(session: Session, task: str) -> None:
    """A hold works with no calibration, but then nothing shows that a second is told from it."""
    tried = attempt(session, task, SWITCHES[0])
    if tried.gesture.detector != "hold" or other_switch(session, tried.switch):
        raise Refusal("bad_message", "Only a hold, and only on its own, works with no calibration.")
    model = press.default_hold(task)
    keep(session, tried, Judged(PressRound.Outcome.UNTESTED, [], model, tried.gesture.drive))


def keep(session: Session, tried: Attempt, judged: Judged) -> None:
    """Call it inside `controls.changing`. A round that fails leaves the switch as it was."""
    works = judged.outcome in (PressRound.Outcome.PASSED, PressRound.Outcome.UNTESTED)
    before = in_use(session).filter(switch=tried.switch).first()
    like = in_use(session).first() or tried.earlier
    if works:
        drop(session, tried.switch)
    figures = ("cued", "hits", "median_delay_s", "false_presses", "idle_s")
    PressRound.objects.create(
        session=session,
        stream_id=session.feed.stream_id or 0,
        model=_new_version(session, tried, judged, before),
        switch=tried.switch,
        task=tried.task,
        cues=[astuple(cue) for cue in judged.cues],
        outcome=judged.outcome,
        in_use=works,
        **({"sensitivity": like.sensitivity} if like else {}),
        **({name: getattr(judged.test, name) for name in figures} if judged.test else {}),
        **session.place,
    )
    outcomes = set(session.press_rounds.values_list("outcome", flat=True))
    session.press = next((best for best in ("passed", "untested") if best in outcomes), "failed")
    summarise(session)


def _new_version(
    session: Session, tried: Attempt, judged: Judged, before: PressRound | None
) -> TrainedModel | None:
    if judged.model is None:
        return None
    origin, parent = (
        TrainedModel.Origin.FITTED,
        before if before and before.task == tried.task else None,
    )
    if judged.test is None:
        origin = TrainedModel.Origin.DEFAULT
    elif tried.earlier:
        origin, parent = TrainedModel.Origin.RECALLED, tried.earlier
    return TrainedModel.objects.create(
        session=session,
        kind=TrainedModel.Kind.PRESS,
        drive=judged.drive,
        origin=origin,
        parent_id=parent.model_id if parent else None,
        data=judged.model.to_json(),
        **session.place,
    )


def drop(session: Session, switch: int) -> None:
    session.press_rounds.filter(switch=switch).update(in_use=False)


def set_sensitivity(session: Session, sensitivity: str) -> None:
    if sensitivity not in press.SENSITIVITIES:
        raise Refusal("bad_message", f"The sensitivities are {', '.join(press.SENSITIVITIES)}.")
    session.press_rounds.filter(in_use=True).update(sensitivity=sensitivity)


def is_available(session: Session) -> bool:
    """Whether it offers any gesture that works on its signal."""
    stream = session.feed.stream
    return stream is not None and any(
        press.can_run(gesture.detector, stream.description.layout)
        for gesture in gestures_of(session).values()
    )


def page_state(session: Session) -> dict[str, Any] | None:
    """None in a study that does not offer the press."""
    stream, gestures = session.feed.stream, gestures_of(session)
    if not gestures or stream is None:
        return None
    rounds = []
    if session.press:
        rounds = list(session.press_rounds.select_related("model").defer("cues", "model__data"))
    tried, layout = [one.task for one in rounds], stream.description.layout
    is_asked = session.state != Session.State.RUNNING and not session.feed.closed
    return {
        "offer": offer_of(session),
        "gestures": {name: press.can_run(one.detector, layout) for name, one in gestures.items()},
        "earlier": [task for task in earlier_of(session) if task not in tried] if is_asked else [],
        "tried": tried,
        "switches": [_shown(one) for one in sorted(rounds, key=lambda r: r.switch) if one.in_use],
        "last": _shown(rounds[-1]) if rounds else None,
    }


def _shown(played: PressRound) -> dict[str, Any]:
    names = ("id", "switch", "task", "outcome", "sensitivity", "cued", "hits", "median_delay_s")
    shown = {name: getattr(played, name) for name in (*names, "false_presses", "idle_s")}
    return shown | {"drive": played.model.drive if played.model else ""}
