"""Looks into, and sets up, the database of a server that a test has started."""

# ruff: noqa: E402

import json
import multiprocessing
import os
import sys
import time
import traceback
from datetime import timedelta
from importlib import import_module

import django
import numpy as np
from django.db import close_old_connections, transaction
from django.db.models import F

os.environ["DJANGO_SETTINGS_MODULE"] = "bciweb.settings"
django.setup()

from calibration.admin.monitor import actions
from calibration.demo import study
from calibration.enrolment.links import (
    create_session,
    issue_personal_link,
)
from calibration.enrolment.study_templates import default_tasks
from calibration.jobs import step_process
from calibration.models import Session, StudySettings, TrainedModel
from calibration.science.decoders.model import Model
from calibration.science.protocols import steps
from calibration.sessions import (
    controls,
    decision_stream,
)
from calibration.sessions.recordings import replay_session
from calibration.tasks import advance_session
from devices.models import Chunk, Feed
from devices.streams import store
from studies import consent
from studies.access import everywhere
from studies.models import Site, Subject
from studies.secrets import digest, new_token
from tests.driving import Driver


def _session(link):
    return Session.objects.get(token_hash=digest(link.split("/")[-2]))


@transaction.atomic
def new_session(
    tasks=None,
    seconds=10,
    stand_in=None,
    seed=0,
    kind="calibration",
    subject=None,
    consented=True,
    **settings,
):
    """`subject` is any code, or an earlier session's link. Its simulated person comes back."""
    site = Site.objects.earliest("pk")
    chosen = [task for task in default_tasks() if not tasks or task.name in tasks]
    for task in chosen:
        task.seconds = seconds
    usual = StudySettings.objects.get(study=site.study)
    StudySettings.objects.filter(pk=usual.pk).update(**settings)
    if subject and "/" in subject:
        subject = _session(subject).subject
    else:
        code = subject or f"T{Subject.objects.count()}"
        subject, _ = Subject.objects.get_or_create(site=site, code=code)
    if consented:
        consent.give(subject)
    link = create_session(subject, tasks=chosen, stand_in=stand_in, seed=seed, kind=kind)[1]
    usual.save()
    return link


def load(module):
    import_module(module)


def call(module, name, arguments):
    return getattr(import_module(module), name)(**arguments)


def set_up_study():
    if not Site.objects.exists():
        study.set_up(new_token())


def agree(link):
    consent.give(_session(link).subject)


def personal_link(link):
    return issue_personal_link(_session(link).subject.enrolments.get())


def first_frames(link):
    """Some stored signal, in hex, to look for in the database's files."""
    return bytes(_session(link).feed.stream.chunks.earliest("start").frames)[32:72].hex()


def record(link):
    session = _session(link)
    stream = session.feed.stream
    return {
        "id": session.pk,
        "state": session.state,
        "subject": session.subject.code,
        "stand_in": session.stand_in,
        "source": stream and stream.source,
        "pair": session.pair,
        "accuracy": session.accuracy,
        "recorded_s": session.recorded_s,
        "model": session.model and session.model.data,
        "model_calibrated": session.model and session.model.calibrated,
        "steps": [[step.request_json, step.answer_json] for step in session.steps.all()],
        "trials": list(session.trials.values()),
        "tags": list(session.tags.values("sample", "text")),
        "kind": stream and stream.kind,
        "gaps": list(stream.gaps.values("at", "kind", "lost")) if stream else [],
    }


def replayed(link):
    run = replay_session(_session(link))
    log = [[steps.to_json(request), steps.to_json(answer)] for request, answer in run.log]
    return {
        "steps": [*log, [steps.to_json(run.finish), None]],
        "model": None if run.finish.model is None else run.models[run.finish.model].to_json(),
    }


def samples(link):
    stream = _session(link).feed.stream
    return store.read(stream, 0, stream.samples).values.tolist()


def deliver_twice(links):
    from bciweb.celery import app

    for session in map(_session, links * 2):
        app.send_task("calibration.tasks.advance_session", [session.pk])


def calibrate_in_child(link):
    """Whether the child was enough: after each trial, and then once it has been killed."""
    step_process.FEW_SENDERS = -1
    driver, enough = Driver(_session(link)), []
    while not step_process.advance(driver.pk):
        time.sleep(0.05)
    while driver.session.state == "running":
        driver.send(driver.begin())
        with controls.changing(driver.pk) as session:
            controls.end(session, session.cue)
        enough.append(step_process.advance(driver.pk))
        if not enough[-1]:
            advance_session(driver.pk)
    step_process.forget()
    (child,) = multiprocessing.active_children()
    child.kill()
    return [*enough, step_process.advance(driver.pk)]


def stored_once(link):
    """Chunks and models by themselves, since reading a stream would hide an overlap."""
    session = _session(link)
    return {
        "chunks": list(session.feed.stream.chunks.order_by("start").values_list("start", "stop")),
        "models": list(session.trained_models.values_list("step", flat=True)),
    }


def simulate(link):
    stand_in = {"source": "simulator", "kind": "unmistakable", "person": 0, "speed": 200}
    session = _session(link)
    session.stand_in, session.settings["seed"] = stand_in, 0
    session.save()


def hasten(link):
    """As `simulate`, for a session whose study must have offered a simulated person itself."""
    assert _session(link).stand_in["source"] == "simulator"
    simulate(link)


def calibrated_sessions(count):
    """Links of sessions that have a switch, as a load. Its weights are arbitrary."""
    links = [new_session(protocol="adaptive", pipeline="default") for _ in range(count)]
    for session in map(_session, links):
        pipeline = session.plan.pipeline
        model = Model(pipeline, ("color", "song"), np.linspace(-1, 1, pipeline.bins), 0)
        made = TrainedModel.objects.create(session=session, data=model.to_json(), **session.place)
        session.model, session.state = made, Session.State.CALIBRATED
        session.save()
    return links


def stored_samples(links):
    return [_session(link).feed.stream.samples for link in links]


def stored_chunks():
    return Chunk.objects.count()


def set_study(**settings):
    return StudySettings.objects.update(**settings)


def let_minutes_pass(link, minutes):
    """As if its page had last been present that much earlier."""
    feed = Feed.objects.filter(session=_session(link))
    feed.update(takes_until_ms=F("takes_until_ms") - 60_000 * minutes)


def let_days_pass(study, days):
    """As if every session of the study had ended that much earlier."""
    theirs = Session.objects.filter(study__name=study)
    assert theirs.update(finished_at=F("finished_at") - timedelta(days))


def end(link):
    actions.act("demo", _session(link).pk, "end")


def listening_key(link):
    with controls.changing(_session(link).pk) as session:
        return decision_stream.issue_key(session)


def _answer_calls():
    """One JSON line in, one out, until the input ends. Starting Django for each would be slow."""
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        function, arguments = json.loads(line)
        close_old_connections()  # the database may have been restarted
        try:
            with everywhere():
                answer = json.dumps({"result": globals()[function](**arguments)})
        except Exception:
            answer = json.dumps({"error": traceback.format_exc()})
        print(answer, file=answers, flush=True)


if __name__ == "__main__":
    _answer_calls()
