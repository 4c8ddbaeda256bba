import time
from dataclasses import replace

import numpy as np
import pytest
from asgiref.sync import async_to_sync, sync_to_async

from calibration import tasks
from calibration.live.switch_loop import SwitchLoop
from calibration.models import CuedTrial, MentalTask, Session, StudySettings
from calibration.sessions import decision_stream, recordings
from devices.models import Stream
from devices.streams import store
from devices.wire import Refusal
from tests.conftest import ADAPTIVE
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped")


class Wearer:
    """Stands where the page's socket does, for a person with a headset who has calibrated."""

    player = None

    def __init__(self, site, **settings):
        StudySettings.objects.update(**ADAPTIVE, **settings)
        pair = list(MentalTask.objects.filter(study=site.study, name__in=["color", "pass"]))
        self.driver = Driver(new_session(site, "W", seed=0, tasks=pair))
        assert self.driver.finish().state == "calibrated"
        self.runner, self.said, self.takes = SwitchLoop(self), {}, 0
        self._look()

    async def say(self, kind, /, **fields):
        self.said[kind] = fields

    async def session_changed(self, event):
        await self.in_scope(self._look)

    async def in_scope(self, work):
        return await sync_to_async(work)()

    async def change(self, change, *arguments):
        await self.in_scope(lambda: self.driver.do(change, *arguments))
        await self.session_changed({})

    def _look(self):
        self.session = Session.objects.select_related("feed__stream", "model").get(
            pk=self.driver.pk
        )

    def begin(self, mode):
        self._look()
        async_to_sync(self.runner.begin)(mode, "quick")

    def attempt(self, side, contact=0, time_ms=0):
        """Thinks of a side (None: rests) until there is a decision, for 16 s at the most."""
        self.said.pop("decision", None)
        self.takes += 1
        task = None if side is None else self.session.pair[side]
        signal = self.driver.person.perform(task, 16, 300, self.takes)
        signal = replace(signal, contact=np.full_like(signal.contact, contact))
        for at in range(0, len(signal), 1024):
            self.driver.send(signal.cut(at, at + 1024))
            stop = self.driver.position
            sent = store.read(self.driver.seat.stream, stop - 1024, stop)
            async_to_sync(self.runner.hear)(sent, time_ms)
            if "decision" in self.said:
                return self.said["decision"]
        return None

    def practise(self, doing=("practice", "rest"), **how):
        self.begin("practice")
        while self.said["use"]["mode"] in doing:
            self.attempt(self.said["use"]["cue"], **how)
        return self.session.rounds.last()


@pytest.fixture(autouse=True)
def published(monkeypatch):
    heard = []

    async def publish(session_id, decision):
        heard.append(decision)

    monkeypatch.setattr(decision_stream, "publish", publish)
    monkeypatch.setattr(tasks.relearn_from_round, "delay", lambda round_id: None)
    return heard


@pytest.mark.parametrize("compact", [False, True])
def test_practice_is_published_measured_and_leaves_the_calibration_alone(world, published, compact):
    wearer = Wearer(world.north, compact=compact)
    before = recordings.kept_trials(wearer.session)
    played = wearer.practise()
    trials = list(played.trials.all())
    cued, rest = ([d for d in published if d["mode"] == mode] for mode in ("practice", "rest"))
    assert [(t.choice, t.stop) for t in trials] == [(d["side"], d["sample"]) for d in cued]
    assert (len(trials), sum(t.cue for t in trials)) == (12, 6)
    assert sum(t.cue == t.choice for t in trials) == 12
    assert played.rest_s >= 60
    assert played.rest_selections == sum(d["reason"] == "sure" for d in rest)
    shown = wearer.driver.state["practice"]
    minutes = (trials[-1].stop - trials[0].start + 3 * 512) / 512 / 60
    assert shown["selections_a_minute"] == pytest.approx(shown["selections"] / minutes, rel=0.05)
    assert recordings.kept_trials(wearer.session) == before
    assert recordings.replay_session(wearer.session).log == wearer.session.log()


def test_a_round_teaches_once_and_the_new_version_is_scored_only_on_the_next(
    world, client, monkeypatch
):
    wearer = Wearer(world.north)
    first = wearer.session.model
    wearer.practise(["practice"])
    monkeypatch.setattr(tasks.advance_session, "delay", lambda session_id: None)
    with monkeypatch.context() as worker:
        worker.setattr(tasks.relearn_from_round, "delay", tasks.relearn_from_round)
        for task, arguments in tasks.owed():
            task.delay(*arguments)
    tasks.relearn_from_round(wearer.session.rounds.get().pk)
    second = wearer.session.trained_models.get(origin="relearned")
    assert (second.parent, wearer.driver.session.model, second.accuracy) == (first, second, None)
    assert second.data["weights"] != first.data["weights"]

    later = wearer.practise(["practice"])
    tasks.relearn_from_round(later.pk)
    right = [trial.lean == trial.cue for trial in later.trials.all()]
    scores = {m.pk: (m.accuracy, m.test_trials) for m in wearer.session.trained_models.all()}
    assert scores[first.pk] == (first.accuracy, first.test_trials)
    assert scores[second.pk] == (sum(right) / 12, 12)
    assert scores[wearer.driver.session.model_id] == (None, None)

    client.force_login(world.owner)
    page = client.get(f"/admin/calibration/session/{wearer.session.pk}/change/").text
    assert f"learnt from cued trials, from {first.pk}" in page
    assert f"{later.rates.errors} of {later.rates.selections}" in page


@pytest.mark.parametrize("cause", ["turned off", "replay", "poor contact"])
def test_a_round_may_teach_nothing(world, cause):
    wearer = Wearer(world.north, relearn=cause != "turned off")
    if cause == "replay":
        Stream.objects.update(source="replay")
    played = wearer.practise(["practice"], contact=200 * (cause == "poor contact"))
    tasks.relearn_from_round(played.pk)
    assert wearer.driver.session.model == played.model
    assert not wearer.session.rounds.get().relearning_owed


@pytest.mark.parametrize("recentre", [False, True])
def test_free_use_stores_no_selection_and_recentres_only_if_the_study_asks(world, recentre):
    wearer = Wearer(world.north, recentre=recentre)
    first = wearer.session.model
    wearer.begin("speller")
    made = [wearer.attempt(n % 2) for n in range(14)]
    centred = wearer.session.trained_models.filter(origin="recentred")
    assert [(m.parent, m.accuracy) for m in centred] == [(first, None)] * recentre
    assert (made[-1]["model"] != first.pk) == recentre
    assert not CuedTrial.objects.exists()


def test_late_signal_and_poor_contact_select_nothing_and_an_unknown_level_is_named(world):
    wearer = Wearer(world.north)
    wearer.begin("board")
    assert wearer.attempt(0, time_ms=time.time() * 1000 - 60_000) is None
    assert wearer.attempt(0, contact=200)["reason"] == "poor_contact"
    with pytest.raises(Refusal, match="quick, steady, careful"):
        async_to_sync(wearer.runner.begin)("board", "reckless")
