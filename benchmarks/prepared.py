"""Sessions for a live load, in a server's own database and with a new study's settings.

Simulated people 0, 1, 2 and so on go through the real calibration, and then set up a press. Their
sessions are copied along the way, so that a load has people at every stage from its first second.
"""

from collections import defaultdict
from itertools import count
from typing import Any

from django.db import transaction
from django.db.models import F, Sum

from calibration.enrolment.links import create_session, issue_link
from calibration.models import Session
from calibration.science.protocols import press_calibration
from calibration.sessions import controls, decision_stream, outlook, presses
from devices.simulator import population
from studies import consent
from studies.models import Site, Subject
from studies.secrets import digest
from tests.driving import Driver

Prepared = dict[str, Any]

# One of each kind of detector.
GESTURES = ("eyebrows", "blink")
PEOPLE, COPY_EVERY = 8, 4


@transaction.atomic
def sessions(calibrating: int, choosing: int, pressing: int, newcomers: int) -> dict[str, Any]:
    found: dict[str, list[tuple[Session, Prepared]]] = defaultdict(list)
    for person in range(PEOPLE):
        driver, about = Driver(_new(person)[0], population.draw, seed=person), {"person": person}
        for trials in count():
            if (session := driver.session).state != "running":
                break
            if not trials % COPY_EVERY:
                found["calibrating"].append((_copy(session), about))
            pauses_s = sum(outlook.pauses(session, session.pending().request))
            driver.send(driver.person.perform(None, pauses_s, 0, take=1 + trials))
            driver.trial()
        if session.state == "calibrated":
            found["choosing"].append((_copy(session), about))
        gesture = GESTURES[person % len(GESTURES)]
        if _set_up_press(driver, gesture):
            found["pressing"].append((driver.session, about | {"gesture": gesture}))
            if session.state == "calibrated":  # so about half of those who choose have a press too
                found["choosing"].append((driver.session, about))
    wanted = {"calibrating": calibrating, "choosing": choosing, "pressing": pressing}
    made = {
        doing: [_opened(_copy(one)) | about for one, about in _spread(found[doing], many)]
        for doing, many in wanted.items()
    }
    people = range(PEOPLE, PEOPLE + newcomers)
    return made | {"newcomers": [{"person": one, "link": _new(one)[1]} for one in people]}


def stored_samples(links: list[str]) -> int:
    """From the stored frames themselves, and not from their streams' counts."""
    theirs = Session.objects.filter(token_hash__in=[digest(link.split("/")[-2]) for link in links])
    length = F("feed__stream__chunks__stop") - F("feed__stream__chunks__start")
    return int(theirs.aggregate(samples=Sum(length))["samples"])


def _spread(some: list[Any], many: int) -> list[Any]:
    """Evenly over them all, whether fewer or more are wanted."""
    return [some[number * len(some) // many] for number in range(many)]


def _subject() -> Subject:
    site = Site.objects.earliest("pk")
    subject = Subject.objects.create(site=site, code=f"L{Subject.objects.count()}")
    consent.give(subject)
    return subject


def _new(person: int) -> tuple[Session, str]:
    session, link = create_session(_subject(), seed=person)
    settings = (session.plan.protocol, session.plan.pipeline.kind, session.presentation["press"])
    assert settings == ("adaptive-2", "ensemble", "after"), settings
    return session, link


def _opened(session: Session) -> Prepared:
    link = issue_link(session)
    with controls.changing(session.pk) as changed:
        return {"link": link, "key": decision_stream.issue_key(changed)}


def _set_up_press(driver: Driver, gesture: str) -> bool:
    with controls.changing(driver.pk) as session:
        tried = presses.attempt(session, gesture, 0)
    stream, layout = driver.seat.stream, driver.sent.layout
    cues = press_calibration.script(tried.gesture.detector, layout, driver.position, 0)
    for take, cue in enumerate(cues):
        doing = {"gesture": gesture, "talk": "talk"}.get(cue.activity, "idle")
        driver.send(
            driver.person.perform(doing, (cue.stop - cue.start) / layout.rate_hz, 300, take)
        )
    # A new sender's frames then lie on the grid of hops, as a first sender's do.
    driver.send(driver.person.perform("idle", 4 + -driver.position % 128 / layout.rate_hz, 300))
    judged = presses.judge(tried, presses.signal_of(stream, cues), cues, None)
    driver.do(presses.keep, tried, judged)
    return judged.outcome == "passed"


def _copy(original: Session) -> Session:
    """For another participant, with all of its signal, steps, trials and models."""

    def again(row: Any, **changes: Any) -> Any:
        fields = {f.attname: getattr(row, f.attname) for f in row._meta.concrete_fields}
        return type(row)(**fields | {"id": None} | changes)

    def saved(row: Any) -> Any:
        return type(row).objects.bulk_create([row])[0]

    def all_again(rows: Any, **changes: Any) -> dict[int, int]:
        old = list(rows.all())
        new = rows.model.objects.bulk_create([again(row, **changes) for row in old])
        return {one.pk: other.pk for one, other in zip(old, new, strict=True)}

    feed = saved(again(original.feed, stream_id=None, sender_hash=""))
    feed.stream = stream = saved(again(original.feed.stream, feed_id=feed.pk))
    feed.save()
    all_again(original.feed.stream.chunks, stream_id=stream.pk)
    own = {"subject_id": _subject().pk, "feed_id": feed.pk, "token_hash": f"copy {feed.pk}"}
    session = saved(again(original, model_id=None, **own))
    inside = {"session_id": session.pk, "stream_id": stream.pk}
    all_again(original.steps, session_id=session.pk)
    all_again(original.trials, **inside)
    models = all_again(original.trained_models, session_id=session.pk)
    for played in original.press_rounds.all():
        saved(again(played, model_id=models[played.model_id], **inside))
    session.model_id = models.get(original.model_id)
    session.save()
    return session
