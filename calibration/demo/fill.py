"""Fills the demo's dashboard by taking simulated people through the real store and conductor."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import product

import numpy as np
from django.contrib.auth.models import User
from django.core.exceptions import ObjectDoesNotExist
from django.db import transaction

from calibration.demo.study import DEMO_MARK
from calibration.enrolment import stopping
from calibration.enrolment.allocation import protocol_for
from calibration.enrolment.links import SIMULATOR_SPEED, create_session
from calibration.jobs import runner
from calibration.jobs.reports import job as reports
from calibration.models import Job, Session, StudySettings, Visit
from calibration.science.protocols import press_calibration
from calibration.sessions import conductor, controls, presses, visits
from calibration.sessions.gestures import gestures_of
from calibration.sessions.playback_sources import StandIn, stand_in_for
from devices import wire
from devices.headsets.headset import OFF_HEAD
from devices.models import Feed
from devices.signal import Signal, join
from devices.streams import feeds, life_cycle, store
from studies import audit, consent
from studies.access import study_scope
from studies.errors import InputError
from studies.models import Site, Study, Subject
from studies.secrets import new_token


@dataclass(frozen=True)
class Place:
    """A site, and the share of its trials that each fault strikes."""

    slug: str
    time_zone: str
    hum: float
    loose: float
    gap: float


PLACES = [
    Place("north", "Europe/Oslo", hum=0, loose=0.02, gap=0),
    Place("south", "Africa/Nairobi", hum=0.02, loose=0.01, gap=0.005),
    Place("west", "America/Denver", hum=0.4, loose=0.15, gap=0.08),
]
# The study's own protocol, and one to set beside it.
ARMS = ["adaptive-2", "opportunistic"]
# Those with a gesture set up a press before their tasks.
GESTURES = [None, "eyebrows", None, None, "blink"]
PEOPLE = 18
VISITS = [("Baseline", 0, 0), ("Day 7", 7, 2)]
# As in any study, not everyone comes back.
DROPS_OUT, OVERDUE = 4, 7


def fill(study: Study, go_on: Callable[[], bool], people: int = PEOPLE) -> bool:
    """Whether it got to the end. If not, the next call carries on."""
    with study_scope(study):
        for place in PLACES:
            own = {"name": f"Simulated {place.slug}", "time_zone": place.time_zone, "target": 8}
            Site.objects.get_or_create(study=study, slug=f"simulated-{place.slug}", defaults=own)
    with study_scope(study):  # now with those sites
        if not Visit.objects.exists():
            for name, day, window_days in VISITS:
                Visit.objects.create(study=study, name=name, day=day, window_days=window_days)
            visits.adopt_earlier(Visit.objects.earliest("day"))
        for visit, number in product(Visit.objects.all()[: len(VISITS)], range(people)):
            if not go_on():
                return False
            # Someone trying the demo may end or erase a session, or pause the study.
            with suppress(ObjectDoesNotExist, InputError, wire.Refusal):
                _attend(number, visit, go_on)
        if is_whole := go_on():
            _report(study)
    return is_whole


def _attend(number: int, visit: Visit, go_on: Callable[[], bool]) -> None:
    """One person was enrolled on each of the last days, and comes back if the time has come."""
    place, day = PLACES[number % len(PLACES)], visit.day and visit.day - 1 + number % 3
    enrolled_at = visit.study.created_at - timedelta(PEOPLE - number)
    site = Site.objects.get(slug=f"simulated-{place.slug}")
    subject, _ = Subject.objects.get_or_create(code=f"SIM{number + 1:02}", defaults={"site": site})
    if day and number == DROPS_OUT:
        stopping.stop(subject, audit.PARTICIPANT, "Simulated: has moved away")
    if day and (number in (DROPS_OUT, OVERDUE) or PEOPLE - number <= visit.day):
        return
    if not subject.sessions.filter(visit=visit).exclude(finished_at=None).exists():
        _run(_new_session(subject, number, visit, day), place, number, go_on)
    Subject.objects.filter(pk=subject.pk).update(created_at=enrolled_at)
    subject.enrolments.update(created_at=enrolled_at)
    subject.consents.update(given_at=enrolled_at)
    began = enrolled_at + timedelta(day)
    for session in subject.sessions.filter(visit=visit).exclude(finished_at=None):
        ended = began + timedelta(seconds=session.signal_s)
        moments = {"created_at": began, "started_at": began, "finished_at": ended}
        Session.objects.filter(pk=session.pk).update(**moments)


def _report(study: Study) -> None:
    owner = User.objects.filter(email=DEMO_MARK).first()
    if owner and not Job.objects.filter(kind=Job.Kind.REPORT).exists():
        runner.advance(reports.start(owner, study, with_stand_ins=True).pk)


@transaction.atomic
def _new_session(subject: Subject, number: int, visit: Visit, day: int) -> Session:
    # It was cut short when the demo last stopped.
    Feed.objects.filter(session__subject=subject, session__finished_at=None).delete()
    consent.give(subject)
    protocol_for(subject, subject.site, StudySettings(arms=ARMS, allocation_seed=0))
    stand_in = {"source": "simulator", "person": number, "day": day, "speed": SIMULATOR_SPEED}
    session, _ = create_session(subject, stand_in=stand_in, seed=number + PEOPLE * day)
    Session.objects.filter(pk=session.pk).update(visit=visit)
    return Session.objects.get(pk=session.pk)


def _run(session: Session, place: Place, number: int, go_on: Callable[[], bool]) -> None:
    rng = np.random.default_rng(session.plan.seed)
    stand_in = stand_in_for(session)
    seat = feeds.take_over(session.feed, new_token(), stand_in.sent)
    if not session.subject.sessions.exclude(pk=session.pk) and (
        gesture := GESTURES[number % len(GESTURES)]
    ):
        _calibrate_press(session.pk, stand_in, seat, gesture, seed=number)
    with controls.changing(session.pk) as session:
        controls.start(session)
    while go_on():
        conductor.advance(session.pk)
        session = Session.objects.select_related("feed__stream").get(pk=session.pk)
        if session.state not in Session.UNDER_WAY or session.feed.stream is None:
            with controls.changing(session.pk) as session:
                controls.stop(session)  # or the monitor would list it as one that still stores
            return
        life_cycle.watch(session.feed_id)  # this loop stands in for its page
        request = controls.awaited(session, session.cue)
        signal = request and stand_in.performer(request, session.log())
        if not isinstance(signal, Signal):
            time.sleep(0.5)  # paused from the monitor
            continue
        start, cue = session.feed.stream.samples, session.cue
        _send(stand_in, seat, _with_faults(signal.moved_to(start), place, rng))
        with controls.changing(session.pk) as session:
            controls.begin(session, cue, start)
            controls.end(session, cue)


def _calibrate_press(pk: int, stand_in: StandIn, seat: feeds.Seat, task: str, seed: int) -> None:
    layout = stand_in.description.layout
    with controls.changing(pk) as session:
        if session.feed.compact or task not in gestures_of(session):
            return  # someone trying the demo has changed its settings
        tried = presses.attempt(session, task, switch=0)
    cues = press_calibration.script(tried.gesture.detector, layout, 0, seed)
    parts = []
    for turn, cue in enumerate(cues):
        seconds = (cue.stop - cue.start) / layout.rate_hz
        done = stand_in.performer.in_press_round(task, cue.activity, seconds, turn)
        parts.append(done.moved_to(cue.start))
    signal = join(parts)
    _send(stand_in, seat, signal)
    judged = presses.judge(tried, signal, cues, None)
    with controls.changing(pk) as session:
        presses.keep(session, tried, judged)


def _send(stand_in: StandIn, seat: feeds.Seat, signal: Signal) -> None:
    signal = stand_in.compactor(signal) if stand_in.compactor else signal
    dropped = wire.GapKind.HEADSET_DROPPED
    frames = [replace(f, gap=dropped) if f.gap else f for f in wire.frames_of(signal)]
    store.append(seat, [(frame, wire.encode(frame, stand_in.sent.dtype)) for frame in frames])


def _with_faults(signal: Signal, place: Place, rng: np.random.Generator) -> Signal:
    if rng.random() < place.hum:
        mains = np.sin(2 * np.pi * 60 * np.arange(len(signal)) / signal.layout.rate_hz)
        noisy = signal.values + min(90, 5 * signal.values.std()) * mains[:, None]
        signal = replace(signal, values=noisy.astype(signal.values.dtype))
    if rng.random() < place.loose:
        loose = np.arange(len(signal)) > len(signal) // 3
        signal = replace(signal, contact=(OFF_HEAD * loose).astype(np.uint8))
    if rng.random() < place.gap:
        signal = replace(signal, gaps=np.array([signal.start + len(signal) // 2]))
    return signal
