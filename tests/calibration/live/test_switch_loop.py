import time
from dataclasses import replace

import numpy as np
import pytest
from asgiref.sync import async_to_sync, sync_to_async

from calibration import tasks
from calibration.live import switch_loop
from calibration.live.switch_loop import SwitchLoop
from calibration.models import CuedTrial, MentalTask, PressRound, Session, StudySettings
from calibration.science.switch.windows import LiveWindows
from calibration.sessions import decision_stream, idle_signal, recordings
from devices.models import Stream
from devices.streams import store
from devices.wire import Refusal
from tests.conftest import ADAPTIVE
from tests.driving import Driver
from tests.world import new_session

pytestmark = [pytest.mark.usefixtures("unscoped"), pytest.mark.one_setup]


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
        self.windows = LiveWindows(self.session.plan.pipeline)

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

    def send(self, side, seconds, contact=0, time_ms=0):
        self.takes += 1
        task = None if side is None else self.session.pair[side]
        signal = self.driver.person.perform(task, seconds, 300, self.takes)
        start = self.driver.position
        self.driver.send(replace(signal, contact=np.full_like(signal.contact, contact)))
        sent = store.read(self.driver.seat.stream, start, self.driver.position)
        async_to_sync(self.runner.hear)(sent, time_ms, self.windows.push(sent))

    def attempt(self, side, **how):
        """Thinks of a side (None: rests) until there is a decision, for 16 s at the most."""
        self.said.pop("decision", None)
        for _ in range(8):
            self.send(side, 2, **how)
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
@pytest.mark.both_setups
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


@pytest.mark.both_setups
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
@pytest.mark.both_setups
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
    wearer.begin("speller")
    assert wearer.attempt(0, time_ms=time.time() * 1000 - 60_000) is None
    assert wearer.attempt(0, contact=200)["reason"] == "poor_contact"
    with pytest.raises(Refusal, match="quick, steady, careful"):
        async_to_sync(wearer.runner.begin)("board", "reckless")


@pytest.fixture
def pauses(monkeypatch):
    """The person idles for 5 s before each trial, as on the page."""
    trial = Driver.trial

    def after_a_pause(driver):
        driver.send(driver.person.perform(None, 5, driver.position / 512))
        trial(driver)

    monkeypatch.setattr(Driver, "trial", after_a_pause)


def live(wearer, side_now, seconds, **how):
    """Each second, does the task that `side_now` picks from what the page shows."""
    for _ in range(seconds):
        wearer.send(side_now(wearer.said["use"]), 1, **how)


def idle(shown):
    return None


def meaning(answer):
    return lambda shown: answer ^ shown["half"] % 2


def ask(wearer):
    async_to_sync(wearer.runner.arm)()


def outcomes(heard):
    return [(decision["side"], decision["reason"]) for decision in heard]


@pytest.mark.parametrize("compact", [False, True])
def test_one_question_gets_one_answer_and_only_when_asked(world, pauses, published, compact):
    wearer = Wearer(world.north, compact=compact)
    wearer.begin("board")
    live(wearer, lambda shown: 0, 16)
    assert (published, wearer.said["use"]["phase"]) == ([], "idle")
    for doing in (meaning(1), meaning(0), idle, lambda shown: 1):
        ask(wearer)
        live(wearer, doing, 9)
        ask(wearer)  # a second press does not restart it
        live(wearer, doing, 8)
        assert wearer.said["use"]["phase"] == "idle"
    assert outcomes(published) == [(1, "sure"), (0, "sure"), *[(None, "no_answer")] * 2]
    assert (published[0]["choice"], published[0]["mode"]) == (wearer.session.pair[1], "board")


@pytest.mark.both_setups
def test_a_session_with_no_idle_signal_rests_first_and_once(world, published):
    wearer = Wearer(world.north)
    wearer.begin("board")
    ask(wearer)
    live(wearer, idle, 15, contact=200)
    assert (wearer.said["use"]["phase"], wearer.said["use"]["progress"]) == ("resting", 0)
    live(wearer, idle, 62)
    assert (published, wearer.said["use"]["phase"]) == ([], "idle")
    wearer.begin("board")
    ask(wearer)
    live(wearer, meaning(1), 17)
    assert outcomes(published) == [(1, "sure")]


def test_practice_and_a_press_round_leave_an_idle_signal(world):
    wearer = Wearer(world.north)
    session = wearer.session
    assert idle_signal.stored(session, session.model.decoder) == []
    played = wearer.practise()
    rested = idle_signal.stored(session, session.model.decoder)
    assert len(rested) >= 8
    assert rested[0].start >= played.trials.last().stop
    cues = [
        [doing, "train", 2048 * n, 2048 * (n + 1)]
        for n, doing in enumerate(["gesture", "read", "talk", "rest"])
    ]
    PressRound.objects.create(
        session=session, stream=session.feed.stream, switch=0, cues=cues, **session.place
    )
    more = idle_signal.stored(session, session.model.decoder)
    assert [signal.start for signal in more[: -len(rested)]] == [2048, 6144]
    session.feed.stream.chunks.filter(start__lte=3000, stop__gt=3000).delete()  # not stored
    assert idle_signal.stored(session, session.model.decoder)[0].start > 3000


def test_late_signal_starts_a_question_again_and_poor_contact_ends_it(world, pauses, published):
    wearer = Wearer(world.north)
    wearer.begin("board")
    ask(wearer)
    live(wearer, meaning(0), 9)
    assert wearer.said["use"]["half"] == 1
    live(wearer, meaning(0), 1, time_ms=time.time() * 1000 - 60_000)
    assert wearer.said["use"]["half"] == 0
    live(wearer, meaning(0), 20, contact=200)
    assert outcomes(published) == [(None, "poor_contact")]


@pytest.mark.parametrize(("side", "made"), [(None, 3), (0, 12)])
def test_the_speller_stops_by_itself_until_it_is_armed(world, pauses, published, side, made):
    wearer = Wearer(world.north)
    wearer.begin("speller")
    for _ in range(60):
        wearer.send(side, 2)
    assert [decision["side"] for decision in published] == [side] * made
    assert wearer.said["use"]["phase"] == "idle"
    ask(wearer)
    assert wearer.attempt(1)["side"] == 1


@pytest.mark.parametrize(("mode", "least_s"), [("board", 22), ("speller", 11), ("practice", 11)])
def test_lengthened_decisions_are_used(world, pauses, published, monkeypatch, mode, least_s):
    monkeypatch.setattr(switch_loop, "decision_s", lambda session: 8.0)
    wearer = Wearer(world.north)
    wearer.begin(mode)
    ask(wearer)
    live(wearer, meaning(1), least_s)
    assert published == []
    live(wearer, meaning(1), 2)
    assert outcomes(published) == [(1, "sure")]


def test_the_speller_selects_nothing_while_it_is_put_off_or_paused(world, pauses, published):
    wearer = Wearer(world.north)
    wearer.begin("speller")
    for _ in range(10):
        wearer.runner.postpone()
        wearer.send(1, 2)
    async_to_sync(wearer.runner.pause)()
    assert (wearer.attempt(1), published, wearer.said["use"]["phase"]) == (None, [], "idle")
    ask(wearer)
    assert wearer.attempt(1)["side"] == 1
