"""What a coordinator can do to a session, from the monitor or from the session's page."""

from django.db import transaction

from calibration.models import Session, Trial
from calibration.models.record import MAX_NOTE_LENGTH, Note
from calibration.sessions import controls
from calibration.sessions.notify import announce
from devices.models import Ending
from studies import audit
from studies.errors import InputError, one_line
from studies.models.subjects import MAX_REASON_LENGTH

MAX_NOTES = 200
# As the audit trail words each. It never holds a note or a reason.
DONE = {
    "pause": "paused",
    "resume": "resumed",
    "redo": "had a trial redone",
    "end": "ended",
    "note": "added a note",
    "exclude": "excluded from analyses",
    "include": "included in analyses again",
}


def offered(session: Session) -> list[str]:
    has_trials = session.kind == Session.Kind.CALIBRATION
    applies = {
        "pause": has_trials and session.state == Session.State.RUNNING,
        "resume": session.state == Session.State.PAUSED,
        "redo": has_trials and session.state in Session.UNDER_WAY,
        "end": not session.feed.closed,
        "note": True,
        "exclude": not session.excluded,
        "include": bool(session.excluded),
    }
    return [action for action, holds in applies.items() if holds]


def act(who: str, session_id: int, action: str, text: str = "", cue: int = -1) -> str:
    """Call it in the scope of Right.RUN. A session outside that raises Session.DoesNotExist."""
    if action not in DONE:
        raise InputError(f"The action must be one of {', '.join(DONE)}.")
    with transaction.atomic(), controls.changing(session_id) as session:
        if action not in offered(session):
            raise InputError(f"Cannot {action}: that no longer applies to this session.")
        if action == "note":
            _note(session, who, one_line(text, "A note", MAX_NOTE_LENGTH))
        elif action == "exclude":
            session.excluded = one_line(text, "The reason for excluding", MAX_REASON_LENGTH)
        elif action == "include":
            session.excluded = ""
        elif action == "redo":
            _redo(session, cue)
        elif action == "end":
            controls.stop(session, Ending.STAFF)
        else:
            {"pause": controls.pause, "resume": controls.resume}[action](session)
        audit.record(who, audit.Action.CHANGED, session, DONE[action])
    announce(session_id)
    return f"{session}: {DONE[action]}."


def _redo(session: Session, cue: int) -> None:
    if cue != session.cue:
        raise InputError("The session has moved on to another trial, so nothing was redone.")
    last = session.trials.last()
    if not last or last.state not in (Trial.State.KEPT, Trial.State.RECORDING):
        raise InputError("There is no trial to redo: the last was set aside, or none has begun.")
    controls.redo(session, cue)


def _note(session: Session, who: str, text: str) -> None:
    if session.notes.count() >= MAX_NOTES:
        raise InputError(f"A session holds {MAX_NOTES} notes at most.")
    Note.objects.create(session=session, author=who, text=text, **session.place)
