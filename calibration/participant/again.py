"""Another try, from the end of a session."""

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from calibration.demo import study as demo
from calibration.enrolment.links import create_session
from calibration.models import Session, StudySettings
from calibration.participant.home import MAX_SESSIONS
from calibration.participant.links import at_station
from calibration.sessions import endings, gestures, visits
from devices.models import Ending
from studies import audit
from studies.errors import InputError
from studies.models import Enrolment, Study


def is_allowed(session: Session) -> bool:
    """Only where a personal link lets the person start sessions anyway, or outside a study."""
    own = Enrolment.objects.filter(subject=session.subject_id, site=session.site_id)
    may_start = own.exclude(token_hash="").exists() or (
        demo.running is not None and demo.running.study.pk == session.study_id
    )
    is_open = session.study.state == Study.State.OPEN
    return (
        (may_start or session.is_personal)
        and is_open
        and session.kind == Session.Kind.CALIBRATION
        and not at_station(session)
        and visits.may_start_alone(session.subject)
    )


@require_POST
def again(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    try:
        return redirect(_new_session(session, press_first="press" in request.POST))
    except InputError:
        return render(
            request, "participant/no_more.html", {"study": session.study, "home": home}, status=409
        )


@transaction.atomic
def _new_session(last: Session, press_first: bool) -> str:
    if not (last.finished_at and is_allowed(last)) or last.subject.sessions.count() >= MAX_SESSIONS:
        raise InputError("This link starts no further session.")
    endings.end_each(Session.objects.filter(pk=last.pk), Ending.PARTICIPANT)
    replayed = demo.running if (last.stand_in or {}).get("source") == "replay" else None
    tasks, stand_in = (replayed.tasks, replayed.replay) if replayed else ((), None)
    session, link = create_session(last.subject, site=last.site, tasks=tasks, stand_in=stand_in)
    if press_first and gestures.offer_of(session) != StudySettings.Press.OFF:
        session.presentation["press"] = StudySettings.Press.FIRST
        session.save(update_fields=["presentation"])
    audit.record(audit.PARTICIPANT, audit.Action.ADDED, session)
    return link
