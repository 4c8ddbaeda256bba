import pytest
from asgiref.sync import async_to_sync, sync_to_async

from calibration.live.consumer import PageConsumer
from calibration.science.switch.view import LiveView
from calibration.sessions import conductor, controls
from devices.wire import Refusal
from tests.driving import Driver

pytestmark = pytest.mark.usefixtures("unscoped")


class Page(PageConsumer):
    """With no socket, so it hears of no change but its own."""

    def __init__(self, session):
        super().__init__()
        self.session, self.page, self.view = session, session.page, LiveView(session.plan.pipeline)
        self.looks = 0
        async_to_sync(self.session_changed)({})

    async def say(self, kind, /, **fields):
        self.said = fields

    async def in_scope(self, work):
        self.looks += work == self._look
        return await sync_to_async(work)()

    async def ask_if_owed(self, stored):
        pass

    def do(self, kind, **fields):
        async_to_sync(self.command)({"type": kind, "cue": self.said["cue"], **fields})
        return self.said


def test_a_trials_ends_give_the_state_of_a_new_look_without_one(world):
    driver = Driver(world.sessions["north"])
    driver.trial()
    driver.do(controls.redo, driver.session.cue)
    page = Page(driver.session)
    assert page.said["again"] == "redone"
    assert page.do("begin", sample=driver.position) == driver.state
    assert page.do("end") == driver.state
    assert page.said["trial"]["shown"]
    assert (page.looks, page.session.revision) == (1, driver.session.revision)
    assert page.do("begin", sample=driver.position + 9) == driver.state  # said twice
    driver.send(driver.person.perform("color", 4, 0))
    conductor.advance(driver.pk)
    assert driver.state["trials_done"] == 1


def test_a_page_that_was_overtaken_begins_no_trial(world):
    driver = Driver(world.sessions["north"])
    page = Page(driver.session)
    driver.do(controls.pause)
    assert page.do("begin", sample=0)["state"] == "paused"
    page.do("resume")
    type(driver.session).objects.update(page="another")
    with pytest.raises(Refusal, match="another tab"):
        page.do("begin", sample=0)
    assert not driver.session.trials.exists()
