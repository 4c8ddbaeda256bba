import numpy as np
import pytest

from calibration.enrolment.links import create_session
from calibration.jobs.exports import model_file
from calibration.models import StudySettings
from calibration.science.switch.choice import LEVELS, Attempt
from calibration.sessions import recordings
from devices.signal import Layout, Signal
from tests.made_up_headset import MadeUpHeadset
from tests.world import new_session, new_study

pytestmark = pytest.mark.usefixtures("db", "unscoped")

LAYOUT = Layout(256.0, ("TP9", "AF7", "AF8", "TP10"), "uV")


def person(first_task, with_rhythm):
    """In one task, two channels move together. That leaves each channel's spectrum as it was."""
    rng = np.random.default_rng(0)

    def make(task, samples):
        x = rng.normal(size=(samples, 4))
        if task == first_task:
            x[:, 1] = 0.9 * x[:, 2] + 0.19**0.5 * x[:, 1]
            x += with_rhythm * np.sin(2 * np.pi * 10 * np.arange(samples) / 256)[:, None]
        return 10 * x

    return make


@pytest.mark.parametrize("compact", [False, True])
def test_a_session_passes_gives_a_switch_and_carries_it_to_the_next_visit(compact):
    _, site = new_study("views", "lab")
    StudySettings.objects.update(pipeline="ensemble", compact=compact)
    new = new_session(site, "P", seed=0)
    make = person(new.plan.tasks[0], with_rhythm=compact)
    session = MadeUpHeadset(new, LAYOUT, make).finish()
    assert session.state == "calibrated"
    assert recordings.replay_session(session).log == session.log()
    assert np.any(model_file.of(session.model)["covariance_weights"]) != compact

    model = session.model.decoder
    for side, task in enumerate(model.pair):
        signal = Signal.clean(LAYOUT, make(task, 2560))
        assert Attempt(model, LEVELS["steady"], 0).push(signal).side == side

    again = MadeUpHeadset(create_session(session.subject, seed=1)[0], LAYOUT, make).finish()
    assert (again.state, again.earlier) == ("calibrated", session.model)
    assert set(again.pair) == set(session.pair)
