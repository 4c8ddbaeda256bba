"""Fills the demo's dashboard by taking simulated people through the real store and conductor."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from django.db import transaction

from calibration.enrolment.links import SIMULATOR_SPEED, create_session
from calibration.models import Session
from calibration.science.protocols import press_calibration
from calibration.sessions import conductor, controls, presses
from calibration.sessions.gestures import gestures_of
from calibration.sessions.playback_sources import StandIn, stand_in_for
from devices import wire
from devices.headsets.headset import OFF_HEAD
from devices.models import Feed
from devices.signal import Signal, join
from devices.streams import feeds, life_cycle, store
from studies import consent
from studies.access import study_scope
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
# Every second person follows the paper, so that the study's own protocol has a line beside it.
COMPARED = "opportunistic"
# Those with a gesture set up a press before their tasks.
GESTURES = [None, "eyebrows", None, None, "blink"]
PEOPLE = 18


def fill(study: Study, go_on: Callable[[], bool], people: int = PEOPLE) -> bool:
    """Whether it got to the end. If not, the next call carries on."""
    with study_scope(study):
        for place in PLACES:
            own = {"name": f"Simulated {place.slug}", "time_zone": place.time_zone}
            Site.objects.get_or_create(study=study, slug=f"simulated-{place.slug}", defaults=own)
    with study_scope(study):  # now with those sites
        for number in range(people):
            if not go_on():
                return False
            try:
                _run(number, go_on)
            except (Session.DoesNotExist, Feed.DoesNotExist, wire.Refusal):
                continue  # someone trying the demo has ended or erased this one
    return go_on()


@transaction.atomic
def _new_session(number: int, place: Place) -> Session | None:
    site = Site.objects.get(slug=f"simulated-{place.slug}")
    subject, _ = Subject.objects.get_or_create(code=f"SIM{number + 1:02}", defaults={"site": site})
    if subject.withdrawn_at or subject.sessions.exclude(finished_at=None).exists():
        return None
    Feed.objects.filter(session__subject=subject).delete()  # cut short when the demo last stopped
    consent.give(subject)
    stand_in = {"source": "simulator", "person": number, "speed": SIMULATOR_SPEED}
    session, _ = create_session(subject, site=site, stand_in=stand_in, seed=number)
    if number % 2:
        session.settings["protocol"] = COMPARED
        session.save()
    return Session.objects.get(pk=session.pk)


def _run(number: int, go_on: Callable[[], bool]) -> None:
    place, rng = PLACES[number % len(PLACES)], np.random.default_rng(number)
    if (session := _new_session(number, place)) is None:
        return
    stand_in = stand_in_for(session)
    seat = feeds.take_over(session.feed, new_token(), stand_in.sent)
    if gesture := GESTURES[number % len(GESTURES)]:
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
