import pytest

from calibration.enrolment.links import create_session
from calibration.sessions import presses
from tests.calibration.live.test_press_loop import Wearer

pytestmark = pytest.mark.usefixtures("unscoped")


def next_visit(wearer):
    return Wearer(create_session(wearer.session.subject)[0])


def test_a_gesture_outlasts_a_visit_that_does_not_check_it_but_not_its_removal(world):
    first = Wearer(world.sessions["north"])
    assert (first.calibrate("eyebrows"), first.calibrate("eyes_closed", 1)) == ("passed",) * 2
    second = next_visit(first)
    assert second.calibrate("eyebrows") == "passed"
    third = next_visit(second)
    assert third.state["earlier"] == ["eyebrows", "eyes_closed"]
    assert presses.earlier_of(third.session)["eyebrows"].session == second.session
    assert third.calibrate("eyes_closed") == "passed"
    assert next_visit(third).state["earlier"] == ["eyes_closed", "eyebrows"]
    third.do(presses.drop, 0)
    assert next_visit(third).state["earlier"] == ["eyebrows"]
