import numpy as np

from calibration.science.decoders import PIPELINES
from calibration.science.features import artefacts
from devices.readers import read_recordings
from devices.signal import NEUROSKY, Signal

PAPER = PIPELINES["paper"]


def test_pairs_with_the_blink_task_are_suspected_where_the_ear_electrode_sees_it(data):
    (recording,) = read_recordings(data / "mindwave-tasks" / "001.csv")
    trials = [
        (s.task, artefacts.marks_of(recording.trial_signal(s), PAPER)) for s in recording.trials
    ]
    for other in ("ocular", "song", "hear"):
        assert artefacts.suspects(("blink", other), trials) == ["blink"]
    assert artefacts.suspects(("song", "hear"), trials) == []


def test_a_pair_that_differs_in_alpha_is_trusted_and_one_that_differs_in_muscle_is_not():
    rng = np.random.default_rng(0)
    time = np.arange(5120) / 512

    def trial(task):
        noise = rng.normal(size=len(time))
        added = {"rest": 0, "alpha": 30 * np.sin(2 * np.pi * 10 * time)}
        added["jaw"] = 40 * np.diff(rng.normal(size=len(time)), prepend=0)
        samples = np.convolve(20 * noise, 0.9 ** np.arange(50), "same") + added[task]
        return task, artefacts.marks_of(Signal.clean(NEUROSKY, samples[:, None]), PAPER)

    trials = [trial(task) for task in ("rest", "alpha", "jaw") * 10]
    assert artefacts.suspects(("rest", "alpha"), trials) == []
    assert artefacts.suspects(("rest", "jaw"), trials) == ["muscle"]
