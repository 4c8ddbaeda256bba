"""Which stored sessions an analysis takes, and why it leaves out the others."""

from typing import NamedTuple

from django.db.models import QuerySet

from calibration.models import Session
from calibration.science.analyses.parts import Row
from calibration.sessions import recordings

STAND_INS = ["simulator", "replay"]
UNFINISHED = (Session.State.WAITING, *Session.UNDER_WAY, Session.State.STOPPED)


class Choice(NamedTuple):
    # The ids of each person's sessions, oldest first.
    people: dict[str, list[int]]
    left_out: list[Row]
    # How many of the sessions taken are unfinished.
    unfinished: int
    # What could have been asked for: "simulated", "unfinished" or both.
    on_request: list[str]


def choose(sessions: QuerySet[Session], simulated: bool, unfinished: bool) -> Choice:
    """`simulated` also takes replays, which would count a real recording twice."""
    people: dict[str, list[int]] = {}
    left_out, taken_unfinished, on_request = [], 0, set()
    present = sessions.filter(subject__withdrawn_at=None).defer("settings", "presentation")
    for one in present.select_related("subject", "feed__stream").order_by("created_at", "pk"):
        stream, reasons = one.feed.stream, {}
        is_unfinished = one.kind == Session.Kind.CALIBRATION and one.state in UNFINISHED
        if stream and stream.source in STAND_INS and not simulated:
            reasons["simulated"] = "replayed" if stream.source == "replay" else "simulated"
        if is_unfinished and not unfinished:
            reasons["unfinished"] = f"unfinished ({one.state})"
        name = recordings.name_of(one, stream)
        if one.excluded:
            why = f"excluded from analyses: {one.excluded}"
        elif reasons:
            why = " and ".join(reasons.values())
            on_request |= set(reasons)
        else:
            people.setdefault(name, []).append(one.pk)
            taken_unfinished += is_unfinished
            continue
        left_out.append(
            {"subject": name, "session": one.pk, "reason": f"session {one.pk} is {why}"}
        )
    return Choice(people, left_out, taken_unfinished, sorted(on_request))


def without_trials(tasks_named: bool) -> str:
    return f"their sessions hold no trial{' of these tasks' if tasks_named else ''}"
