import time

import pytest
from asgiref.sync import async_to_sync, sync_to_async

from calibration.enrolment.links import create_session
from calibration.live.page_state import page_state
from calibration.live.press_loop import PressLoop
from calibration.models import Session, StudySettings
from calibration.science.compact import Compactor
from calibration.sessions import controls, presses
from devices import wire
from devices.signal import NEUROSKY
from devices.simulator.extremes import unmistakable
from devices.streams import feeds, store
from studies.models import Study
from tests.world import new_session

pytestmark = [pytest.mark.usefixtures("unscoped"), pytest.mark.one_setup]


class Wearer:
    """Stands where the page's socket does, for someone with a headset who follows the cues."""

    player = None
    presses_in_tasks = 0

    def __init__(self, session):
        self.pk, self.person, self.loop = session.pk, unmistakable(0), PressLoop(self)
        raw = wire.Description(NEUROSKY, "int16")
        sent = Compactor(session.feed.compact, raw).description if session.feed.compact else raw
        self.seat = feeds.take_over(session.feed, f"{session.pk:022}", sent)
        self.position, self.cue, self.presses, self.doing = 0, None, [], (None, None)
        self._look()

    async def say(self, kind, /, **fields):
        if kind == "press":
            self.presses.append(fields["switch"])
        elif kind == "press_in_tasks":
            self.presses_in_tasks += 1
        else:
            self.cue = fields["activity"]

    async def in_scope(self, work):
        return await sync_to_async(work)()

    async def change(self, change, *arguments):
        return await self.in_scope(lambda: self.do(change, *arguments))

    def do(self, change, *arguments):
        with controls.changing(self.pk) as session:
            result = change(session, *arguments)
        self._look()
        return result

    def _look(self):
        self.session = Session.objects.select_related("feed__stream").get(pk=self.pk)
        self.loop.follow(self.session)

    def perform(self, what, seconds, time_ms=0):
        if self.doing[0] != what or self.doing[1].stop < self.position + 512 * seconds:
            whole = self.person.perform(what, 30, 0, self.position)
            self.doing = what, whole.moved_to(self.position)
        signal = self.doing[1].cut(self.position, self.position + int(512 * seconds))
        frames = [(frame, wire.encode(frame, "int16")) for frame in wire.frames_of(signal)]
        self.position, _ = store.append(self.seat, frames)
        pressed = unheard[0].push(unheard[1]) if (unheard := self.loop.unheard(signal)) else []
        async_to_sync(self.loop.hear)(signal, pressed, time_ms, "free")

    def calibrate(self, task, switch=0, does=None):
        async_to_sync(self.loop.begin)(task, switch)
        began = self.position
        self.perform("idle", 1)
        while self.cue:
            self.perform(does or task if self.cue == "gesture" else "idle", 0.5)
        assert self.position - began <= 92.5 * 512  # with the lead-in
        return self.state["last"]["outcome"]

    def gesture(self, what, seconds, **options):
        self.presses = []
        self.perform("idle", 6)
        self.perform(what, seconds, **options)
        return self.presses

    @property
    def state(self):
        return page_state(self.session)["press"]


@pytest.mark.both_setups
def test_two_gestures_become_two_switches_and_a_failed_round_changes_neither(world):
    wearer = Wearer(world.sessions["north"])
    assert wearer.calibrate("eyebrows") == "passed"
    assert wearer.calibrate("eyes_closed", 1) == "passed"
    assert wearer.calibrate("eyebrows", does="idle") == "failed"
    assert (wearer.gesture("eyebrows", 6), wearer.gesture("eyes_closed", 8)) == ([0], [1])
    assert [one["drive"] for one in wearer.state["switches"]] == ["muscle", "eyes"]
    session = wearer.session
    assert (session.state, session.press, session.model) == ("waiting", "passed", None)


def test_a_second_gesture_that_is_the_first_is_refused_as_confused(world):
    wearer = Wearer(world.sessions["north"])
    wearer.calibrate("eyebrows")
    assert wearer.calibrate("jaw", 1, does="eyebrows") == "confused"
    assert len(wearer.state["switches"]) == 1


def test_a_default_hold_presses_but_not_on_late_signal_nor_during_the_tasks(world):
    wearer = Wearer(world.sessions["north"])
    wearer.do(presses.use_default, "eyebrows")
    wearer.perform("idle", 15)
    assert (wearer.gesture("eyebrows", 3), wearer.session.press) == ([0], "untested")
    assert wearer.gesture("eyebrows", 3, time_ms=time.time() * 1000 - 5000) == []
    Study.objects.update(state="paused")  # it has begun, so it goes on
    wearer.do(controls.start)
    assert (wearer.gesture("eyebrows", 3), wearer.presses_in_tasks) == ([], 1)


@pytest.mark.both_setups
def test_a_press_carries_over_to_a_visit_at_another_site_as_a_new_version(world):
    first = Wearer(world.sessions["north"])
    first.calibrate("eyebrows")
    first.do(presses.set_sensitivity, "high")
    later = Wearer(create_session(first.session.subject, site=world.south)[0])
    assert later.state["earlier"] == ["eyebrows"]
    assert (later.calibrate("eyebrows"), later.position < 50 * 512) == ("passed", True)
    now = presses.in_use(later.session).get()
    assert now.model.parent == presses.in_use(first.session).get().model
    assert (now.model.origin, now.sensitivity) == ("recalled", "high")


@pytest.mark.parametrize(
    ("settings", "cause"), [({"compact": True}, "raw samples"), ({"press": "off"}, "no such")]
)
def test_a_study_that_cannot_have_a_press_says_why(world, settings, cause):
    StudySettings.objects.update(**settings)
    wearer = Wearer(new_session(world.north, "P"))
    assert not presses.is_available(wearer.session)
    with pytest.raises(wire.Refusal, match=cause):
        wearer.do(presses.attempt, "eyebrows", 0)
