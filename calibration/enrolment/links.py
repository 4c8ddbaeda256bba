"""New sessions, and the links that open a session or a participant's own page."""

import secrets
from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.urls import reverse

from calibration.enrolment import amendments, questionnaires
from calibration.enrolment.allocation import protocol_for
from calibration.enrolment.subjects import lock_open_study, require_taking_part
from calibration.models import MentalTask, Session, StudySettings
from calibration.science import compact
from calibration.sessions import visits
from devices.models import Feed
from studies.errors import InputError
from studies.models import Enrolment, Site, Subject
from studies.secrets import digest, new_token

SIMULATOR_SPEED = 6.0


@transaction.atomic
def create_session(
    subject: Subject,
    *,
    site: Site | None = None,
    tasks: Sequence[MentalTask] = (),
    stand_in: dict[str, Any] | None = None,
    seed: int | None = None,
    kind: str = Session.Kind.CALIBRATION,
) -> tuple[Session, str]:
    """The session and the path of its link, which cannot be looked up later."""
    lock_open_study(subject.study_id)
    require_taking_part(subject)
    site = site or _site_in_scope(subject)
    settings = StudySettings.objects.get(study=subject.study_id)
    tasks = tasks or list(MentalTask.objects.filter(study=subject.study_id))
    seed = secrets.randbelow(2**31) if seed is None else seed
    if stand_in is None and settings.offer_simulator:
        stand_in = _simulated_person(subject, seed)
    calibrates = kind == Session.Kind.CALIBRATION
    plan = settings.plan(tasks, seed, protocol_for(subject, site, settings) if calibrates else "")
    binning = compact.settings_of(plan.pipeline) if settings.compact else None
    place = {"study_id": subject.study_id, "site_id": site.pk}
    session = Session(
        kind=kind,
        subject=subject,
        visit=visits.current_visit(subject),
        amendment=amendments.current(subject.study_id),
        settings=plan.to_json(),
        presentation={
            "tasks": [task.to_json() for task in tasks],
            "countdown_s": settings.countdown_s,
            "rest_s": settings.rest_s,
            "press": settings.press if calibrates else settings.Press.OFF,
            "questions": settings.ask_questions,
            "questionnaires": [one.pk for one in questionnaires.in_use(subject.study_id)],
        },
        stand_in=stand_in,
        feed=Feed.objects.create(compact=binning, **place),
        **place,
    )
    return session, issue_link(session)


def _site_in_scope(subject: Subject) -> Site:
    """Their first site, unless whoever asks knows them only from another."""
    enrolment = Enrolment.objects.filter(subject=subject).order_by("pk").first()
    if enrolment is None:
        raise InputError(f"{subject} is not enrolled at any of your sites.")
    return enrolment.site


def _simulated_person(subject: Subject, seed: int) -> dict[str, Any]:
    """A subject who comes back is the same person, on another day."""
    last = subject.sessions.filter(stand_in__source="simulator").first()
    if last and last.stand_in:
        return dict(last.stand_in, day=last.stand_in.get("day", 0) + 1)
    return {"source": "simulator", "person": seed, "speed": SIMULATOR_SPEED}


def issue_link(session: Session) -> str:
    """Any earlier link stops working, and so does a page that it opened."""
    token = new_token()
    session.token_hash, session.page, session.listen_hash = digest(token), "", ""
    session.save(update_fields=["token_hash", "page", "listen_hash"] if session.pk else None)
    return reverse("session", args=[token])


def issue_personal_link(enrolment: Enrolment) -> str:
    """The path of the participant's own page. Any earlier one at this site stops working."""
    token = new_token()
    enrolment.token_hash = digest(token)
    enrolment.save(update_fields=["token_hash"])
    return f"/p/{token}/"
