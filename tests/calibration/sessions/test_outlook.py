"""What live sessions of `adaptive-2` tell a participant to expect."""

from dataclasses import replace
from itertools import pairwise

import pytest

from calibration.enrolment.links import create_session
from calibration.models import CuedTrial, PracticeRound, Session, StudySettings
from calibration.science.protocols import pacing, steps
from calibration.sessions import controls, outlook
from calibration.sessions.recordings import replay_session, with_tested_model
from devices.models import Stream
from studies.access import row_scope
from tests.driving import Driver
from tests.world import new_session

pytestmark = [pytest.mark.usefixtures("unscoped"), pytest.mark.one_setup]


@pytest.fixture
def driver(world):
    StudySettings.objects.update(protocol="adaptive-2", pipeline="ensemble")
    return Driver(new_session(world.north, "P", seed=0))


def coming_back(earlier):
    session, _ = create_session(earlier.subject, seed=1)
    with row_scope(session):
        return Driver(session, day=1)


def test_the_pauses_are_those_that_the_clock_counts_and_the_finish_line_comes_nearer(driver):
    left, clock_s = [outlook.longest_remaining_s(driver.session)], 0
    while (session := driver.session).state == "running":
        request = session.pending().request
        clock_s += request.seconds + sum(outlook.pauses(session, request))
        driver.trial()
        left.append(outlook.longest_remaining_s(driver.session))
    assert clock_s == pacing.clock_seconds(session.plan, session.log()) < 9 * (len(left) - 1)
    assert all(later < earlier for earlier, later in pairwise(left))
    assert left[-1] == 0


def test_the_finish_line_stands_still_while_a_trial_is_redone(driver):
    driver.trial()
    left = outlook.longest_remaining_s(driver.session)
    driver.do(controls.redo, driver.session.cue)
    assert (driver.session.recorded_s, outlook.longest_remaining_s(driver.session)) == (0, left)
    driver.trial()
    assert outlook.longest_remaining_s(driver.session) == left


def test_a_released_protocol_keeps_its_pauses_and_has_a_longest_time_too(world):
    StudySettings.objects.update(protocol="adaptive")
    session = Driver(new_session(world.north, "P")).session
    assert outlook.pauses(session, steps.Record("color", "test", 4, 1, "")) == (2, 3)
    assert outlook.longest_remaining_s(session) == 600 + 150 * 5
    assert (outlook.decision_s(session), outlook.expected_accuracy(session)) == (4, None)


@pytest.mark.both_setups
def test_a_pass_states_the_accuracy_to_expect_and_practice_refines_it(driver):
    session = driver.finish()
    replayed = replay_session(session)
    assert (replayed.log, replayed.finish) == (session.log(), session.steps.last().request)
    told = outlook.expected_accuracy(session)
    assert told == replayed.finish.expected
    assert 0.9 < session.accuracy == told.accuracy < replayed.finish.tests[-1].accuracy
    assert (
        with_tested_model(Session.objects.all()).get(pk=session.pk).tested_model == session.model_id
    )
    played = PracticeRound.objects.create(
        session=session, stream=session.feed.stream, model=session.model, **session.place
    )
    for lean in [0, 1] * 6 + [None]:
        CuedTrial.objects.create(
            round=played, start=0, stop=1, seconds=1, cue=0, lean=lean, **session.place
        )
    after = outlook.expected_accuracy(session)
    assert after.trials == told.trials + 12
    assert after.low < 0.6 < after.accuracy < 0.75
    Stream.objects.update(source="replay")
    assert outlook.expected_accuracy(session) == told


@pytest.mark.both_setups
def test_a_longer_decision_carries_over_from_visit_to_visit(driver):
    session = driver.finish()
    assert outlook.decision_s(session) == 4
    end = session.steps.last()
    end.request_json = steps.to_json(replace(end.request, decision_s=8))
    end.save()
    for _ in range(2):
        session = coming_back(session).finish()
        assert (session.state, outlook.decision_s(session)) == ("calibrated", 8)
        assert session.recorded_s == 8 * session.trials.count()


def test_the_papers_protocol_is_longest_when_every_test_fails(world):
    StudySettings.objects.update(protocol="opportunistic")
    driver = Driver(new_session(world.north, "P"))
    trials = 3 * 4 + 4 * 6 + 5 * 8  # the first tasks, the further ones, and five tests
    assert outlook.longest_remaining_s(driver.session) == 15 * trials
    driver.trial()
    assert outlook.longest_remaining_s(driver.session) == 15 * (trials - 1)


def test_a_new_study_has_this_protocol_with_its_own_pipeline(world):
    settings = StudySettings.objects.get(study=world.study)
    assert (settings.protocol, settings.pipeline) == ("adaptive-2", "ensemble")
