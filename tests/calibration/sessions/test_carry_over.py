"""Earlier sessions, and tasks that people decline."""

import pytest

from calibration.enrolment.links import create_session
from calibration.models import Session, StudySettings, TrainedModel, Trial
from calibration.science.protocols import steps
from calibration.sessions import controls
from calibration.sessions.recordings import replay_session
from devices.models import Stream
from devices.simulator.extremes import unmistakable, unvarying
from devices.simulator.population import PAPER_TASKS
from studies.access import row_scope
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped", "adaptive")


def coming_back(earlier, person=unmistakable, **options):
    session, _ = create_session(earlier.subject, seed=1)
    with row_scope(session):
        return Driver(session, person, day=1, **options)


@pytest.fixture
def first_day(world):
    session = Driver(new_session(world.north, "P", seed=0)).finish()
    assert (session.state, session.earlier) == ("calibrated", None)
    return session


def test_a_returning_participant_starts_from_their_model_and_is_done_sooner(first_day):
    driver = coming_back(first_day)
    assert driver.state["returning"]
    assert driver.state["step"]["task"] in first_day.pair
    session = driver.finish()
    assert session.state == "calibrated"
    assert session.recorded_s < first_day.recorded_s
    carried = session.trained_models.first()
    assert (carried.origin, carried.parent) == (TrainedModel.Origin.RECALLED, first_day.model)
    assert session.log() == replay_session(session).log


def test_when_the_check_fails_the_search_goes_on(first_day):
    StudySettings.objects.update(limit_s=120)
    session = coming_back(first_day, unvarying).finish()
    assert (session.earlier, session.state) == (first_day.model, "not_calibrated")
    assert {trial.task for trial in session.trials.all()} > set(first_day.pair)


def test_a_model_is_carried_over_only_to_its_own_person_source_and_settings(world, first_day):
    assert Driver(new_session(world.north, "another")).session.earlier is None
    assert coming_back(first_day, source="simulator").session.earlier is None
    for change, back in [({"bins": 7}, {"bins": None}), ({"protocol": "exhaustive"}, {})]:
        StudySettings.objects.update(**change)
        assert coming_back(first_day).session.earlier is None
        StudySettings.objects.update(protocol="adaptive", **back)
    assert coming_back(first_day).session.earlier == first_day.model
    Session.objects.filter(pk=first_day.pk).update(state="not_calibrated")
    assert coming_back(first_day).session.earlier is None


def test_a_simulated_subject_comes_back_as_the_same_person_a_day_later(world):
    StudySettings.objects.update(offer_simulator=True)
    first = new_session(world.north, "P")
    later = [create_session(first.subject)[0].stand_in for _ in range(2)]
    assert later == [first.stand_in | {"day": day} for day in (1, 2)]


def passed_with(pair, site, count):
    """Participants who tried the first two tasks and this pair."""
    for number in range(count):
        session = Driver(new_session(site, f"E{number}")).session
        for cue, task in enumerate([*PAPER_TASKS[:2], *pair]):
            where = {"session": session, "stream": session.feed.stream, **session.place}
            Trial.objects.create(cue=cue, step=cue, task=task, start=0, stop=1, **where)
        Session.objects.filter(pk=session.pk).update(state="calibrated", pair=pair)


def order_at(site, code, **options):
    session = new_session(site, code)
    with row_scope(session):
        return tuple(Driver(session, **options).session.plan.tasks)


def test_tasks_that_worked_at_any_site_of_the_study_come_first(world):
    assert order_at(world.north, "first") == PAPER_TASKS
    passed_with(["song", "audio"], world.south, 3)
    order = order_at(world.north, "next")
    assert (order[:2], sorted(order)) == (("song", "audio"), sorted(PAPER_TASKS))
    assert order_at(world.west, "other study") == PAPER_TASKS
    assert order_at(world.north, "simulated", source="simulator") == PAPER_TASKS
    StudySettings.objects.update(protocol="opportunistic")
    assert order_at(world.north, "paper") == PAPER_TASKS


def test_simulated_people_do_not_change_the_order_for_real_ones(world):
    passed_with(["song", "audio"], world.north, 3)
    Stream.objects.update(source="simulator")
    assert order_at(world.north, "real") == PAPER_TASKS


@pytest.mark.parametrize("protocol", ["adaptive", "opportunistic", "exhaustive"])
@pytest.mark.one_setup
def test_a_declined_task_is_never_asked_for_again(world, protocol):
    short = {"first_s": 20, "next_s": 20, "test_s": 10, "exhaustive_trials": 2, "limit_s": 120}
    StudySettings.objects.update(protocol=protocol, **short)
    driver = Driver(new_session(world.north, "P", seed=0))
    task, cue = driver.state["step"]["task"], driver.session.cue
    driver.send(driver.begin())
    for _ in range(2):  # the repeat must not decline the next task too
        driver.do(controls.decline, cue)
    session = driver.finish()
    assert [t.state for t in session.trials.filter(task=task)] == ["interrupted"]
    refused = [r.task for r, answer in session.log() if answer == steps.Unavailable("declined")]
    assert refused == [task]
    assert task not in (session.pair or ())
    assert session.log() == replay_session(session).log


def test_declining_a_task_of_the_pair_under_test_ends_that_test(world):
    driver = Driver(new_session(world.north, "P", seed=0))
    while driver.state["step"]["role"] != "test":
        driver.trial()
    task = driver.state["step"]["task"]
    driver.do(controls.decline, driver.session.cue)
    assert driver.state["step"]["role"] == "train"
    assert driver.state["step"]["task"] != task


def test_declining_everything_ends_the_session_with_that_reason(world):
    driver = Driver(new_session(world.north, "P"))
    for _ in PAPER_TASKS:
        driver.do(controls.decline, driver.session.cue)
    assert (driver.session.state, driver.session.model) == ("not_calibrated", None)
    assert "declined" in driver.session.steps.last().request.reason


def test_a_task_that_someone_declined_comes_last_for_them_next_time(world):
    driver = Driver(new_session(world.north, "P"))
    task = driver.state["step"]["task"]
    driver.do(controls.decline, driver.session.cue)
    driver.do(controls.stop)
    assert coming_back(driver.session).session.plan.tasks[-1] == task
    assert order_at(world.north, "another") == PAPER_TASKS
