"""The motor-imagery template and its pipelines, live, on real trials of fists and feet."""

import json
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from calibration.enrolment.links import create_session
from calibration.enrolment.study_templates import fill_in_defaults
from calibration.jobs.exports import model_file, wide
from calibration.jobs.exports.reading import Reading
from calibration.models import MentalTask, StudySettings, TrainedModel
from calibration.science.decoders import PIPELINES, adaptation, classifiers, evaluation, pooled
from calibration.science.decoders.model import Example, Model, fit
from calibration.science.features import imagery
from calibration.science.protocols.engine import calibrate
from calibration.science.protocols.plan import Plan
from calibration.science.switch.choice import LEVELS, Attempt
from calibration.science.switch.view import LiveView
from calibration.sessions import controls, recordings
from devices import wire
from devices.readers import ReadOptions, read_recordings
from devices.signal import join
from devices.streams import feeds
from studies.errors import InputError
from studies.models import Site, Study
from tests.calibration.admin.test_setup import STUDIES, edit, new_study_form
from tests.conftest import ROOT
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped")

# The template's two tasks stand for the recording's fists and feet.
TASKS = {"T1": "left_hand", "T2": "right_hand"}


@pytest.fixture(scope="module")
def trials(data):
    found = defaultdict(list)
    options = ReadOptions(channels=("Fz", *imagery.CHANNELS), tasks=tuple(TASKS))
    for run in ("06", "10", "14"):
        [recording] = read_recordings(data / f"motor-imagery/S001R{run}.edf", options)
        for span in recording.trials:
            trial = recording.trial_signal(span).cut(0, 640)
            found[TASKS[span.task]].append(replace(trial, values=trial.values.astype("float32")))
    return found


class Headset(Driver):
    """Sends each real trial once, in recorded order."""

    def __init__(self, session, trials):
        self.pk, self.position, self.compactor = session.pk, 0, None
        self.left = {task: iter(signals) for task, signals in trials.items()}
        self.sent = wire.Description(trials["left_hand"][0].layout, "float32", "headset")
        self.seat = feeds.take_over(session.feed, "s" * 22, self.sent)
        self.do(controls.start)

    def begin(self):
        session = self.session
        self.do(controls.begin, session.cue, self.position)
        return next(self.left[session.pending().request.task])


def as_documented(model, x):
    text = (ROOT / "docs/developer/model-files.md").read_text()
    names = {"model": json.loads(json.dumps(model)), "x": x}
    exec(re.search(r"## Imagery.*?```python\n(.*?)```", text, re.S)[1], names)
    return names["value"]


def test_a_live_session_decides_real_trials_and_each_classifier_is_plain_data(db, trials):
    study = Study.objects.create(name="Hands", slug="hands")
    fill_in_defaults(study, "imagery")
    # The recording has 21 trials of one task, too few for the template's 20 and 10.
    StudySettings.objects.update(exhaustive_trials=13, test_s=32)
    site = Site.objects.create(study=study, name="lab", slug="lab")
    session = Headset(new_session(site, "P", seed=0), trials).finish()
    assert (session.test_trials, session.trials.count()) == (16, 42)
    assert session.accuracy > 0.5
    assert (session.state == "calibrated") == (session.accuracy >= 0.75)
    assert recordings.replay_session(session).log == session.log()

    rows = wide.features(Reading(session, lambda: None))
    assert len(next(rows)) == len(next(rows))

    pair, last = session.model.decoder.pair, session.trials.last().signal()
    train, fresh = (
        [recordings.example_of(t, session.plan.pipeline) for t in session.trials.filter(role=role)]
        for role in ("train", "test")
    )
    sides = [[e.features[0] for e in train if e.task == task] for task in pair]
    passing = np.flatnonzero(stats.ttest_ind(*sides, equal_var=False).pvalue < 0.05)
    assert session.model.data["selected"] == passing.tolist()
    for name in classifiers.NAMES:
        data = fit(PIPELINES[f"imagery-{name}"], pair, train).to_json()
        made = TrainedModel.objects.create(session=session, data=data, **session.place)
        row = TrainedModel.objects.get(pk=made.pk)
        model = row.decoder
        assert model.classifier.name == name
        assert evaluation.accuracy(model, fresh) > 0.5
        value = float(model.decide(model.pipeline.features(last))[0])
        assert as_documented(model_file.of(row), last.values) == pytest.approx(value)
        assert_works_as_a_switch(model, last, value, trials[pair[1]][:3])
        moved = Model.from_json(adaptation.relearned(model, fresh[:3]).to_json())
        assert moved.classifier.to_json() == data["classifier"]


def assert_works_as_a_switch(model, trial, value, of_second_task):
    view = LiveView(model.pipeline)
    view.model = model
    shown = view.push(trial.cut(trial.start, trial.start + 560))["switch"]
    assert shown == pytest.approx(np.tanh(value))
    signal = join([part.moved_to(640 * i) for i, part in enumerate(of_second_task)])
    verdict = Attempt(model, LEVELS["quick"], 0).push(signal)
    assert (verdict.side, verdict.reason) == (1, "sure")


def test_the_adaptive_protocol_runs_it_too_and_can_begin_with_a_pooled_model(trials):
    pipeline = PIPELINES["imagery-knn"]
    # One person's early trials, dealt to three, show the mechanism and nothing about transfer.
    people = [
        [Example.of(task, t, "", pipeline) for task in trials for t in trials[task][i:6:3]]
        for i in range(3)
    ]
    model, _ = pooled.pool(pipeline, list(trials), people)
    assert not {"classifier", "selected"} & set(model.to_json())
    plan = Plan(dict.fromkeys(trials, 4), pipeline=pipeline, limit_s=80, pooled=model.to_json())
    for tried in (plan, replace(plan, pooled=None)):
        left = {task: iter(signals[6:]) for task, signals in trials.items()}
        run = calibrate(
            Plan.from_json(tried.to_json()), lambda step, _, left=left: next(left[step.task])
        )
        roles = [step.role for step, _ in run.log if hasattr(step, "role")]
        assert roles[0] == ("test" if tried.pooled else "train")
        assert run.finish.outcome in ("calibrated", "not_calibrated")


def test_a_new_study_can_begin_with_the_template(world, client):
    client.force_login(world.owner)
    client.post(f"{STUDIES}add/", new_study_form("hands", "a") | {"template": "imagery"})
    site = Site.objects.get(study__slug="hands")
    session = new_session(site, "P")
    assert [task["stimulus"] for task in session.presentation["tasks"]] == ["left", "right"]
    assert (session.presentation["countdown_s"], session.presentation["rest_s"]) == (3, 6)
    assert session.plan.trial_s == {"left_hand": 4, "right_hand": 4}
    assert (session.plan.protocol, session.plan.exhaustive_trials) == ("exhaustive", 20)
    assert "Linke Hand" in client.get(f"{session.link}?lang=de", follow=True).text


def test_settings_that_the_pipeline_cannot_run_are_refused(world, client):
    client.force_login(world.owner)
    for change, message in [
        ({"settings-0-compact": "on"}, "which compact mode never sends"),
        ({"settings-0-window_s": 2}, "Leave the window and the averaging empty"),
    ]:
        assert (
            message
            in edit(client, world.study, change | {"settings-0-pipeline": "imagery-svm"}).text
        )
    StudySettings.objects.update(pipeline="imagery-lda", protocol="exhaustive")
    MentalTask.objects.update(seconds=3)
    with pytest.raises(InputError, match=r"read each trial up to 3\.5 s"):
        create_session(world.sessions["north"].subject)
