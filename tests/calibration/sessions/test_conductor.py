from importlib import import_module

import pytest

from calibration.models import MentalTask, StudySettings
from calibration.science.protocols.engine import calibrate
from calibration.science.protocols.trial_supply import SimulatedTrials
from calibration.sessions import conductor, controls
from calibration.sessions.recordings import replay_session, study_recordings
from calibration.tasks import advance_session
from devices.simulator.extremes import unvarying
from devices.wire import GapKind, Refusal
from studies.errors import InputError
from tests.conftest import PAPER
from tests.driving import Driver
from tests.world import new_session


@pytest.fixture
def driver(world, unscoped):
    StudySettings.objects.update(**PAPER)
    return Driver(new_session(world.north, "P", seed=0))


def states(driver):
    return list(driver.session.trials.values_list("state", flat=True))


def test_a_live_session_decides_as_the_offline_protocol_does(driver):
    session = driver.finish()
    offline = calibrate(session.plan, SimulatedTrials(driver.person))
    assert session.log() == offline.log == replay_session(session).log
    assert (session.state, session.recorded_s) == ("calibrated", 200)
    assert session.accuracy == offline.finish.tests[-1].accuracy
    assert session.model.data == offline.models[offline.finish.model].to_json()


def test_so_does_a_session_with_the_default_settings(world, unscoped):
    driver = Driver(new_session(world.north, "P", seed=0))
    session = driver.finish()
    offline = calibrate(session.plan, SimulatedTrials(driver.person))
    assert session.log() == offline.log == replay_session(session).log
    assert session.state == "calibrated"
    assert session.model.data == offline.models[offline.finish.model].to_json()


def test_a_task_delivered_twice_doubles_nothing(driver):
    for _ in range(12):
        driver.trial()
    before = driver.session.log(), driver.state
    advance_session(driver.pk)
    assert (driver.session.log(), driver.state) == before
    assert driver.session.trained_models.count() == 1


def test_work_that_a_redo_overtook_is_thrown_away(driver, monkeypatch):
    for _ in range(11):
        driver.trial()
    compute = conductor.compute

    def redo_meanwhile(*arguments):
        with controls.changing(driver.pk) as session:
            controls.redo(session, session.cue)
        return compute(*arguments)

    monkeypatch.setattr(conductor, "compute", redo_meanwhile)
    driver.trial()
    assert (len(driver.session.log()), driver.state["again"]) == (11, "redone")


def test_a_trial_with_poor_contact_is_recorded_again(driver):
    task = driver.state["step"]["task"]
    signal = driver.begin()
    signal.contact[2000:2600] = 51
    driver.send(signal)
    driver.end()
    assert (driver.state["again"], driver.state["step"]["task"]) == ("poor_contact", task)
    driver.trial()
    assert (states(driver), driver.session.recorded_s) == (["poor_contact", "kept"], 10)


@pytest.mark.parametrize(
    ("gap", "state"), [(GapKind.LOST_PACKETS, "kept"), (GapKind.HEADSET_DROPPED, "gap")]
)
def test_a_lost_packet_costs_some_windows_and_a_drop_out_the_trial(driver, gap, state):
    signal = driver.begin()
    driver.send(signal.cut(0, 300))
    driver.send(signal.cut(300, 5120), gap)
    driver.end()
    assert states(driver) == [state]


def test_a_stall_just_before_the_cue_spoils_the_trial(driver):
    signal = driver.person.perform(None, 11, 0)
    driver.do(controls.begin, 0, 512)
    driver.send(signal, GapKind.HEADSET_DROPPED)
    driver.end()
    assert states(driver) == ["gap"]


def test_samples_alone_do_not_make_a_trial(driver):
    driver.send(driver.begin())
    conductor.advance(driver.pk)
    assert states(driver) == ["recording"]
    driver.do(controls.take_charge, "another page")
    assert states(driver) == ["interrupted"]


def test_a_trial_that_was_shown_survives_a_reload_while_its_samples_are_late(driver):
    signal = driver.begin()
    driver.end()
    driver.do(controls.take_charge, "another page")
    driver.send(signal)
    conductor.advance(driver.pk)
    assert states(driver) == ["kept"]


def test_repeated_and_late_commands_change_nothing(driver):
    driver.trial()
    before = driver.state
    driver.do(controls.begin, 0, driver.position)
    driver.do(controls.redo, 0)
    assert driver.state == before


def test_redoing_the_last_trial_drops_the_model_that_it_helped_to_fit(driver):
    for _ in range(12):
        driver.trial()
    driver.do(controls.redo, driver.session.cue)
    assert (driver.session.trained_models.count(), driver.session.recorded_s) == (0, 110)
    session = driver.finish()
    assert session.log() == replay_session(session).log


def test_a_trial_cannot_begin_inside_an_earlier_one(driver):
    driver.trial()
    with pytest.raises(Refusal, match="cannot begin"):
        driver.do(controls.begin, 1, 100)


def test_stopping_keeps_the_trials_and_takes_no_more_signal(driver):
    driver.trial()
    signal = driver.begin()
    driver.do(controls.stop)
    assert (driver.session.state, states(driver)) == ("stopped", ["kept", "interrupted"])
    with pytest.raises(Refusal, match="ended"):
        driver.send(signal)


def test_changing_the_study_does_not_alter_a_session(driver):
    before = driver.session.plan
    StudySettings.objects.update(bins=7)
    MentalTask.objects.all().delete()
    assert driver.finish().plan == before


def test_a_stored_study_reads_back_as_recordings(driver):
    signal = driver.begin()
    driver.send(signal)
    driver.end()
    (recording,) = study_recordings("ours")
    assert recording.trial_signal(recording.trials[0]).values.tolist() == signal.values.tolist()


def test_a_session_whose_protocol_has_changed_stops_and_says_so(
    world, adaptive, monkeypatch, unscoped
):
    driver = Driver(new_session(world.north, "P", seed=0), unvarying)
    for _ in range(6):
        driver.trial()
    kept = list(driver.session.trials.values_list("task", "state"))
    module = import_module("calibration.science.protocols.adaptive")
    monkeypatch.setattr(module, "FIRST_TRIALS", 4)
    monkeypatch.setattr(conductor, "_walks", {})  # as after an upgrade
    conductor.advance(driver.pk)
    assert (driver.state["state"], driver.state["ending"]) == ("stopped", "protocol_changed")
    assert list(driver.session.trials.values_list("task", "state")) == kept
    assert "the adaptive protocol now asks for" in driver.session.notes.get().text
    with pytest.raises(InputError, match="It has changed since"):
        replay_session(driver.session)
