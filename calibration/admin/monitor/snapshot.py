"""The sessions in scope that are under way or store signal, in three queries in all."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from django.db.models import BooleanField, ExpressionWrapper, Max, OuterRef, QuerySet, Subquery
from django.db.models.functions import JSONObject

from calibration.admin import session_detail
from calibration.admin.monitor.actions import offered
from calibration.models import PressRound, Session, Step
from calibration.science.protocols import steps
from calibration.science.switch.view import LiveView
from calibration.sessions import endings
from devices import wire
from devices.models import Chunk, Stream
from devices.signal import join
from devices.streams import life_cycle

MAX_SESSIONS = 100
# A chunk holds what arrived during one write. After an outage that can be long.
LONGEST_CHUNK_S = 60
_PRESS_COLUMNS = ("task", "outcome", "cued", "hits", "median_delay_s", "false_presses", "idle_s")


@dataclass(frozen=True)
class Watched:
    session: Session
    step: Step | None
    runs: list[bytes]


def read() -> list[Watched]:
    related = endings.recording().select_related("subject", "site__study", "feed__stream")
    rounds = PressRound.objects.filter(session=OuterRef("pk")).order_by("-pk")
    told = JSONObject(drive="model__drive", **{name: name for name in _PRESS_COLUMNS})
    related = related.annotate(last_press=Subquery(rounds.values(told=told)[:1]))
    # Those that store come first, so that abandoned ones never crowd them out.
    storing = ExpressionWrapper(life_cycle.storing("feed__"), BooleanField())
    sessions = list(related.order_by(storing.desc(), "-created_at")[:MAX_SESSIONS])
    # Steps are only ever added at the end, or taken from it.
    ids = Step.objects.filter(session__in=sessions).order_by().values("session")
    last = Step.objects.filter(pk__in=ids.annotate(last=Max("pk")).values("last"))
    step_of = {step.session_id: step for step in last}
    runs = defaultdict(list)
    if tails := [_tail(s, s.feed.stream) for s in sessions if s.feed.stream]:
        for stream, _, run in sorted(tails[0].union(*tails[1:], all=True), key=lambda c: c[1]):
            runs[stream].append(bytes(run))
    return [Watched(s, step_of.get(s.pk), runs[s.feed.stream_id]) for s in sessions]


def _tail(session: Session, stream: Stream) -> QuerySet[Chunk, Any]:
    layout, pipeline = stream.description.layout, session.plan.pipeline
    since = stream.samples - pipeline.window(layout) - pipeline.hop(layout)
    near = stream.chunks.filter(start__gt=since - layout.samples_in(LONGEST_CHUNK_S))
    return near.filter(stop__gt=since).values_list("stream", "start", "frames")


def shown(watched: Watched) -> dict[str, Any]:
    """Makes no query, so it can run off the database's thread."""
    session = watched.session
    return {
        "id": session.pk,
        "subject": session.subject.code,
        "site": str(session.site),
        "source": session_detail.source(session),
        "state": session.state,
        "storing": life_cycle.is_storing(session.feed),
        "cue": session.cue,
        "step": _step(session, watched.step),
        "press": _last_press(session),
        "recorded_s": session_detail.recorded_s(session),
        "excluded": session.excluded,
        "actions": offered(session),
        "signal": _signal(session, watched.runs),
    }


def _last_press(session: Session) -> str:
    if not (told := vars(session)["last_press"]):
        return ""
    last = PressRound(**{name: told[name] for name in _PRESS_COLUMNS})
    outcome = session_detail.press_outcome(last.task, told["drive"], last.outcome)
    test = ", {hits} hits, delay {delay}, false presses {false}" if last.cued else ""
    return f"Press by {outcome}{test.format(**session_detail.press_test(last))}"


def _step(session: Session, step: Step | None) -> str:
    if session.state == Session.State.WAITING:
        if vars(session)["last_press"]:
            return "The tasks have not begun"
        press_first = session.presentation.get("press") == "first"
        return "Checking the contact" + (", or setting up a press" if press_first else "")
    if session.state not in Session.UNDER_WAY:
        return f"{session_detail.state(session)}, and not yet ended"
    if session.kind == Session.Kind.OPEN:
        return "Open recording"
    request = step.request if step and step.answer_json is None else None
    if not isinstance(request, steps.Record):
        return "Choosing the next trial"
    role = "Fresh test" if request.role == "test" else "Training"
    return f"{role}: {request.task}, about {request.remaining} to go"


def _signal(session: Session, runs: list[bytes]) -> dict[str, Any] | None:
    stream, pipeline = session.feed.stream, session.plan.pipeline
    if stream is None or not runs:
        return None
    frames = wire.decode_run(b"".join(runs), stream.description)
    live = LiveView(pipeline).push(join([frame.signal for frame in frames]))
    hz = pipeline.bin_frequencies_hz(stream.description.layout).round(2).tolist()
    return {name: live[name] for name in ("sample", "contact", "flags", "bins")} | {"hz": hz}
