"""The participant's own page, which their personal link opens."""

from typing import Any

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from calibration.enrolment.links import create_session, issue_link
from calibration.enrolment.subjects import lock_open_study
from calibration.models import PressRound, Session
from calibration.participant import wording
from calibration.participant.links import at_station
from calibration.sessions import visits
from calibration.sessions.notify import announce
from calibration.sessions.summary import FEWEST_TRIALS, drive_of, press_drive, press_results
from studies import audit
from studies.access import study_scope
from studies.errors import InputError
from studies.models import Enrolment, Study

MAX_SESSIONS = 500
SHOWN = 50


@require_http_methods(["GET", "HEAD", "POST"])
def own_page(request: HttpRequest, enrolment: Enrolment, home: str) -> HttpResponse:
    if enrolment.subject.stopped_at:
        return redirect(f"{home}stop/")
    refused = False
    if request.method == "POST":
        try:
            return redirect(_session_link(enrolment))
        except InputError:
            refused = True
    with study_scope(enrolment.study):
        # A press can be the whole of a visit, in a session whose tasks never started.
        began = enrolment.subject.sessions.exclude(started_at=None, press="")
        ended = began.exclude(finished_at=None).select_related("site", "visit", "feed__stream")
        results = [_result(one) for one in ended.prefetch_related("press_rounds__model")[:SHOWN]]
    is_closed = enrolment.study.state == Study.State.CLOSED
    context = {
        "study": enrolment.study,
        "enrolment": enrolment,
        "home": home,
        "unfinished": _unfinished(enrolment),
        "schedule": None if is_closed else visits.schedule_of(enrolment.subject),
        "results": results,
        "fewest": FEWEST_TRIALS,
        "refused": refused,
    }
    return render(request, "participant/home.html", context, status=409 if refused else 200)


def _unfinished(enrolment: Enrolment) -> Session | None:
    states = (Session.State.WAITING, *Session.UNDER_WAY)
    here = enrolment.subject.sessions.filter(site=enrolment.site_id, state__in=states)
    due = visits.current_visit(enrolment.subject)
    # One that was left at an earlier visit must not stand in for today's, or open between two.
    fitting = (s for s in here if s.visit == due or (due and not (s.started_at or s.feed.locked)))
    return next((session for session in fitting if not at_station(session)), None)


@transaction.atomic
def _session_link(enrolment: Enrolment) -> str:
    session = _unfinished(enrolment)
    if session is None or session.started_at is None:
        lock_open_study(enrolment.study_id)
    if session:
        # Only its hash is kept, so carrying on takes a new link. A page on the old one ends.
        transaction.on_commit(lambda: announce(session.pk))
        return issue_link(session)
    if not visits.may_start_alone(enrolment.subject):
        raise InputError("No visit is due.")
    if enrolment.subject.sessions.count() >= MAX_SESSIONS:
        raise InputError(f"A personal link starts {MAX_SESSIONS} sessions at most.")
    created, link = create_session(enrolment.subject, site=enrolment.site)
    audit.record(audit.PARTICIPANT, audit.Action.ADDED, created)
    return link


def _result(session: Session) -> dict[str, Any]:
    endings: dict[str, str] = {
        Session.State.CALIBRATED: _("A switch was found"),
        Session.State.NOT_CALIBRATED: _("No switch was found"),
        Session.State.OUT_OF_DATA: _("The recording ran out"),
    }
    sources = {
        "simulator": _("Simulated person, not a real brain"),
        "replay": _("Replay of a recording, not live"),
    }
    causes = {
        "eye_state": _(
            "Your eyes were closed in one of these tasks and open in the other, "
            "so this is not a brain switch."
        ),
        "blinks": _(
            "These tasks seem to differ in blinks or eye movements, so this is not a brain switch."
        ),
        "muscle": _("These tasks seem to differ in muscle tension, so this is not a brain switch."),
    }
    presses = press_results(session)
    other_ending = _("Session stopped")
    if any(one.in_use for one in presses) and not session.trials_kept:
        other_ending = _("A press was set up")
    titles, stream = wording.titles_of(session), session.feed.stream
    return {
        "session": session,
        "ending": endings.get(session.state, other_ending),
        "source": sources.get(stream.source) if stream else None,
        "pair": [titles.get(name, name) for name in session.pair or ()],
        "cause": causes.get(drive_of(session)[1]),
        "presses": [_press(one, titles) for one in presses],
    }


def _press(press_round: PressRound, titles: dict[str, str]) -> dict[str, Any]:
    gestures = {
        "eyebrows": _("Raise your eyebrows"),
        "jaw": _("Clench your jaw"),
        "blink": _("Blink steadily"),
        "eyes_closed": _("Close your eyes"),
    }
    drives = {
        "mental": _("Driven by a mental task"),
        "eyes": _("Driven by the eyes"),
        "muscle": _("Driven by muscle"),
    }
    outcomes: dict[str, str] = {
        PressRound.Outcome.PASSED: _("It passed its test."),
        PressRound.Outcome.UNTESTED: _("It was not tested."),
        PressRound.Outcome.FAILED: _("It did not pass its test."),
        PressRound.Outcome.CONFUSED: _("It was confused with your other gesture."),
        PressRound.Outcome.POOR_SIGNAL: _("There was too little good signal to test it."),
    }
    return {
        "round": press_round,
        "gesture": (gestures | titles).get(press_round.task, press_round.task),
        "drive": drives.get(press_drive(press_round)),
        "outcome": outcomes[press_round.outcome],
    }
