"""A model of the other participants, for newcomers."""

import io
import json
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from calibration import tasks
from calibration.admin.monitor.actions import act
from calibration.enrolment.links import create_session
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs.exports import model_file
from calibration.jobs.exports.reading import Reading
from calibration.models import Job, Pool, Session, StudySettings, TrainedModel, Trial
from calibration.participant import archive
from calibration.science.decoders import PIPELINES, pooled
from calibration.science.decoders.model import Example
from calibration.science.protocols.engine import ERASED
from calibration.sessions import controls, model_versions, pooling
from calibration.sessions.recordings import example_of, replay_session
from devices.signal import join
from devices.simulator.extremes import unmistakable, unvarying
from studies.access import row_scope
from tests.calibration.admin.test_setup import edit
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped")


def contribute(site, code, day, **options):
    """One simulated person under several codes, so that there is something in common to learn."""
    driver = Driver(new_session(site, code, seed=day), day=day, **options)
    session, names = driver.session, ["color", "breathing"] * 3
    signals = [
        driver.person.perform(task, 4, 9 * i).moved_to(2048 * i) for i, task in enumerate(names)
    ]
    driver.send(join(signals))
    shared = {"session": session, "stream": session.feed.stream, "role": "train", "state": "kept"}
    Trial.objects.bulk_create(
        Trial(cue=i, step=i, task=task, start=s.start, stop=s.stop, **shared, **session.place)
        for i, (task, s) in enumerate(zip(names, signals, strict=True))
    )
    Session.objects.filter(pk=session.pk).update(recorded_s=24)
    driver.do(controls.stop)
    return driver.session


@pytest.fixture
def others(world, adaptive):
    StudySettings.objects.update(pooling=True)
    sessions = [contribute(world.south, f"OTHER{day}", day) for day in range(3)]
    tasks.refresh_pools(world.study.pk)
    return sessions


def newcomer(world, code="NEW", person=unmistakable, **options):
    session = new_session(world.north, code, seed=5)
    with row_scope(session):
        return Driver(session, person, day=3, **options)


def test_a_newcomer_passes_with_no_training_trial_and_learns_of_nobody(world, others):
    pool = Pool.objects.get()
    assert set(pool.contributors.all()) == {session.subject for session in others}
    driver = newcomer(world)
    session = driver.finish()
    assert (session.state, session.model.origin) == ("calibrated", "pooled")
    assert (session.model.data, session.model.pool) == (pool.data, pool)
    assert set(session.trials.values_list("role", flat=True)) == {"test"}
    assert replay_session(session).log == session.log()

    download = zipfile.ZipFile(io.BytesIO(b"".join(archive.zipped(session.subject, ""))))
    own = [download.read(n).decode() for n in download.namelist() if n.endswith(".json")]
    own.append(json.dumps(Reading(session, print).settings))
    assert "weights" not in str(own)
    shown = str([own, driver.state, model_file.of(session.model), session.log()])
    assert "OTHER" not in shown
    assert "south" not in shown


def test_after_a_failed_test_calibration_goes_on_with_what_is_left_of_the_budget(world, others):
    StudySettings.objects.update(limit_s=100)
    session = newcomer(world, person=unvarying).finish()
    assert session.state == "not_calibrated"
    assert session.trials.first().role == "test"
    assert session.trials.filter(role="train").exists()
    run = replay_session(session)
    assert run.log == session.log()
    assert run.finish.tests[0].model == 0


def test_it_is_offered_only_to_a_newcomer_with_the_same_source_and_pipeline(world, others):
    assert newcomer(world, "A", source="simulator").session.pool is None
    assert Driver(create_session(others[0].subject)[0]).session.pool is None
    for number, change in enumerate([{"bins": 7}, {"pooling": False}, {"compact": True}]):
        StudySettings.objects.update(**{"bins": None, "pooling": True} | change)
        assert newcomer(world, f"B{number}").session.plan.pooled is None
    assert Driver(new_session(world.west, "C")).session.pool is None


def test_simulated_and_excluded_sessions_stay_out(
    world, others, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(tasks.refresh_pools, "delay", tasks.refresh_pools)
    first = Pool.objects.get()
    with django_capture_on_commit_callbacks(execute=True):
        contribute(world.north, "SIMULATED", 4, source="simulator")
    assert Pool.objects.get() == first
    with django_capture_on_commit_callbacks(execute=True):
        fourth = contribute(world.north, "FOURTH", 4)
    assert Pool.objects.get(data__isnull=False).contributors.count() == 4
    with django_capture_on_commit_callbacks(execute=True):
        act("owner", others[0].pk, "exclude", "Fell asleep")
        assert newcomer(world).session.pool is None
    kept = Pool.objects.get(data__isnull=False).contributors.all()
    assert set(kept) == {session.subject for session in (*others[1:], fourth)}


def test_a_withdrawal_erases_every_copy_and_every_version(world, others):
    passed = newcomer(world).finish()
    with controls.changing(passed.pk) as session:
        model_versions.recentre(
            session, [example_of(t, session.plan.pipeline).features[0] for t in passed.trials.all()]
        )
    back = Driver(create_session(passed.subject, seed=1)[0], day=4).finish()
    assert back.model.origin == "recalled"
    midway = newcomer(world, "MIDWAY")
    midway.trial()
    export = Job.objects.create(study=world.study, user=world.owner, kind="export", state="done")
    export.subjects.add(passed.subject)

    withdraw(others[0].subject, "owner")

    left = [
        *Pool.objects.values_list("data"),
        *TrainedModel.objects.values_list("data"),
        *Session.objects.values_list("settings"),
    ]
    assert "weights" not in str(left)
    assert Job.objects.get().state == "erased"
    for before in (passed, back):
        after = Session.objects.get(pk=before.pk)
        assert (after.state, after.accuracy, after.model) == ("calibrated", before.accuracy, None)
        assert replay_session(after).log == before.log()
        assert model_file.of(after.trained_models.first())["erased"]
    midway.trial()
    assert midway.session.log()[-1][1] == ERASED
    assert midway.state["step"]["role"] == "train"
    assert newcomer(world, "LATER").session.pool is None


def test_a_withdrawal_during_the_build_leaves_no_pool(world, others, monkeypatch):
    def overtaken(*arguments):
        found = pooled.pool(*arguments)
        withdraw(others[0].subject, "owner")
        return found

    Pool.objects.all().delete()
    monkeypatch.setattr(pooling, "pooled", SimpleNamespace(pool=overtaken, MIN_PEOPLE=3))
    tasks.refresh_pools(world.study.pk)
    assert not Pool.objects.exists()


def test_the_pair_is_the_one_that_carries_over_and_more_trials_add_no_weight():
    rng = np.random.default_rng(0)

    def person(number):
        effects = {
            "a": np.zeros(8),
            "b": 3 * np.eye(8)[number] * (-1) ** number,
            "c": 3 * np.eye(8)[7],
        }
        effects["b"] += effects["c"] / 2
        return [
            Example(task, effect + rng.normal(size=(5, 8)), f"{task}{trial}")
            for task, effect in effects.items()
            for trial in range(4)
        ]

    people = [person(number) for number in range(4)]
    model, who = pooled.pool(PIPELINES["default"], "abc", people)
    assert (model.pair, who) == (("a", "c"), [0, 1, 2, 3])
    keen = [replace(example) for example in people[0] * 10]
    again, _ = pooled.pool(PIPELINES["default"], "abc", [keen, *people[1:]])
    assert again.weights == pytest.approx(model.weights)
    assert pooled.pool(PIPELINES["default"], "abc", people[:2]) is None


def test_pooling_is_off_at_first_and_needs_the_adaptive_protocol(world, client):
    assert not StudySettings.objects.get(study=world.study).pooling
    client.force_login(world.owner)
    changes = {"settings-0-pooling": "on", "settings-0-protocol": "exhaustive"}
    assert "Only the adaptive or adaptive-2 protocol" in edit(client, world.study, changes).text
