"""What users stored with a version, made from simulated data.

`python -m tests.promises.stored make NAME` writes a new folder beside this file. Do that once for
each change of a data format, and never change an old one. `describe` prints what the installation
in BCIWEB_DATA_DIR holds, and how a session that was paused in it ends.
"""

import hashlib
import json
import lzma
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from bciweb import cli
from bciweb.installation import open_database

HERE = Path(__file__).parent
PASSWORD = "only for this simulated study"
PAUSED_AFTER = 9  # trials


def describe():
    from django.apps import apps
    from django.contrib.auth.models import User

    from calibration.jobs.exports import model_file
    from calibration.models import PressRound, Session
    from calibration.science.protocols import steps
    from calibration.sessions.recordings import kept_trials, replay_session
    from devices.streams import store

    session = Session.objects.get(state="calibrated")
    stream = session.feed.stream
    ours = [
        m for m in apps.get_models() if m._meta.app_label in ("studies", "devices", "calibration")
    ]
    return {
        "rows": {model._meta.label: model._default_manager.count() for model in ours},
        "login": User.objects.get().check_password(PASSWORD),
        "created_at": session.created_at.isoformat(),
        "samples": hashlib.sha256(store.read(stream, 0, stream.samples).values).hexdigest(),
        "trials": [[t.task, t.role, t.start, t.stop] for t in kept_trials(session).values()],
        "result": [session.pair, session.accuracy, session.test_trials],
        "replayed": [steps.to_json(step)["kind"] for step, _ in replay_session(session).log],
        "model": model_file.of(session.model),
        "presses": [tested_again(one) for one in PressRound.objects.order_by("pk")],
        "resumed": [resumed(one) for one in Session.objects.filter(state="paused")],
    }


def tested_again(played):
    """A stored press's file, and what its model makes of its stored signal today."""
    from calibration.jobs.exports import model_file
    from calibration.science.protocols.press_calibration import Cue, assess
    from calibration.sessions import presses

    cues = [Cue(*cue) for cue in played.cues]
    test = assess(presses.model_of(played), presses.signal_of(played.stream, cues), cues)
    file = model_file.of(played.model)
    return [played.task, played.in_use, test.hits, test.false_presses, file["test"], file["press"]]


def calibrate_press(driver, task, switch):
    from calibration.sessions import controls, presses
    from tests.calibration.science.switch.test_press import recorded

    with controls.changing(driver.pk) as session:
        tried = presses.attempt(session, task, switch)
    signal, cues = recorded(tried.gesture.detector, task)
    at = driver.position
    cues = [replace(cue, start=cue.start + at, stop=cue.stop + at) for cue in cues]
    driver.send(signal)
    with controls.changing(driver.pk) as session:
        judged = presses.judge(tried, presses.signal_of(session.feed.stream, cues), cues, None)
        presses.keep(session, tried, judged)


def pausing_person(session):
    """The same one in every format, so that whoever paused is who carries on."""
    from devices.simulator import population
    from tests.driving import Driver

    return Driver(session, population.draw, source="simulator", seed=2)


def resumed(session):
    from calibration.sessions import controls
    from devices.streams import life_cycle

    life_cycle.watch(session.feed_id)  # no signal is stored until their page is back
    driver = pausing_person(session)
    driver.do(controls.resume)
    ended = driver.finish()
    trials = [[t.task, t.role, t.start, t.stop, t.state] for t in ended.trials.all()]
    return [ended.protocol, ended.state, ended.pair, ended.test_trials, trials]


def make(folder):
    from django.contrib.auth.models import User
    from django.db import connection

    from calibration.sessions import controls
    from tests.conduct import conduct_rows
    from tests.driving import Driver
    from tests.world import new_session, new_study

    study, site = new_study("simulated", "here")
    study.membership_set.create(
        user=User.objects.create_user("owner", None, PASSWORD), role="owner"
    )
    first = Driver(new_session(site, "SIM01", seed=0), source="simulator")
    first.finish()
    calibrate_press(first, "eyebrows", 0)
    calibrate_press(first, "blink", 1)
    new_session(site, "SIM02", seed=0, consented=False)
    paused = pausing_person(new_session(site, "SIM03", seed=1))
    for _ in range(PAUSED_AFTER):
        paused.trial()
    paused.do(controls.pause)
    conduct_rows(paused.session)
    folder.mkdir()
    cli.main(["backup", str(folder / "backup.bciweb")])
    copy = Path(os.environ["BCIWEB_DATA_DIR"], "copy")
    connection.cursor().execute("VACUUM INTO %s", [str(copy)])
    (folder / "bciweb.sqlite3.xz").write_bytes(lzma.compress(copy.read_bytes()))
    described = describe()
    (folder / "model.json").write_text(json.dumps(described.pop("model")) + "\n")
    (folder / "expected.json").write_text(json.dumps(described) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["DJANGO_SETTINGS_MODULE"] = "bciweb.settings"
        if sys.argv[1] == "make":
            os.environ["BCIWEB_DATA_DIR"] = empty
        open_database()
        from studies.access import everywhere

        with everywhere():
            make(HERE / sys.argv[2]) if sys.argv[1] == "make" else print(json.dumps(describe()))
