"""Which stored sessions an analysis takes, and why it leaves out the others."""

from collections import Counter
from collections.abc import Iterable
from datetime import timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from calibration.models import Amendment, Session
from calibration.science.analyses.parts import Row
from calibration.sessions import recordings

# A session whose page was closed never ends. After this long it counts as given up.
ABANDONED_AFTER = timedelta(hours=3)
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
    # From `mixed_amendments`, of the sessions taken.
    amendments: str = ""


def choose(sessions: QuerySet[Session], simulated: bool, unfinished: bool) -> Choice:
    """`simulated` also takes replays, which would count a real recording twice."""
    people: dict[str, list[int]] = {}
    left_out, taken_unfinished, on_request, amendments = [], 0, set(), []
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
            amendments += [one.amendment] if one.kind == Session.Kind.CALIBRATION else []
            continue
        left_out.append(
            {"subject": name, "session": one.pk, "reason": f"session {one.pk} is {why}"}
        )
    return Choice(
        people, left_out, taken_unfinished, sorted(on_request), mixed_amendments(amendments)
    )


def mixed_amendments(numbers: Iterable[int | None]) -> str:
    """A warning if one study's sessions ran under more than one version of its protocol."""
    counts = Counter(numbers)
    if len(counts) < 2:
        return ""
    in_order = sorted(counts, key=lambda number: -1 if number is None else number)
    each = "; ".join(f"{Amendment.label(number)}: {counts[number]}" for number in in_order)
    return f"These sessions ran under {len(counts)} versions of the protocol ({each})."


def without_trials(tasks_named: bool) -> str:
    return f"their sessions hold no trial{' of these tasks' if tasks_named else ''}"
