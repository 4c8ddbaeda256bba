from itertools import combinations

import numpy as np

from calibration.science.decoders import PIPELINES
from calibration.science.features import artefacts
from calibration.science.people import people_in
from devices.readers import read_recordings
from devices.signal import NEUROSKY, Signal

DEFAULT = PIPELINES["default"]


def marked(path):
    """As much as a live session has: the first 4 s of ten trials of each task."""
    (person,) = people_in(read_recordings(path), DEFAULT)
    size = person.trials[0].signal.layout.samples_in(4)
    return person.tasks, [
        (task, artefacts.marks_of(trial.signal.cut(0, size), DEFAULT))
        for task in person.tasks
        for trial in person.trials_of(task)[:10]
    ]


def test_real_blinking_against_rest_is_driven_by_the_eyes(data):
    found = [
        artefacts.drive(("blink", "rest"), [], marked(path)[1])
        for path in (data / "mindwave-blinks").glob("*.edf")
    ]
    assert found == ["eyes"] * 3


def test_real_pairs_that_differ_in_the_brain_are_mental(data):
    paths = [*(data / "occipital-flicker").glob("*.edf"), *(data / "muse-imagery").glob("*.edf")]
    found = [
        artefacts.drive(pair, [], trials)
        for tasks, trials in map(marked, paths)
        for pair in combinations(tasks, 2)
    ]
    assert len(found) >= 19
    assert found.count("mental") >= 0.9 * len(found)


def test_a_pair_is_driven_by_the_eyes_if_just_one_task_closes_them():
    tasks = [{"name": name, "eyes_closed": name in "ab"} for name in "abcd"]
    drives = {a + b: artefacts.drive((a, b), tasks, []) for a, b in ("ab", "ac", "db", "cd")}
    assert drives == {"ab": "mental", "ac": "eyes", "db": "eyes", "cd": "mental"}


def test_muscle_drives_a_pair_only_if_it_is_large():
    rng, time = np.random.default_rng(0), np.arange(2048) / 512

    def trial(task):
        brain = np.convolve(20 * rng.normal(size=len(time)), 0.9 ** np.arange(50), "same")
        hiss = np.diff(rng.normal(size=len(time)), prepend=0)
        added = {"rest": 0, "alpha": 60 * np.sin(2 * np.pi * 10 * time)}
        added |= {"jaw": 150 * hiss, "trace": 20 * hiss}
        signal = Signal.clean(NEUROSKY, (brain + added[task])[:, None])
        return task, artefacts.marks_of(signal, DEFAULT)

    trials = [trial(task) for task in ("rest", "alpha", "jaw", "trace") * 10]
    drives = [artefacts.drive(("rest", task), [], trials) for task in ("alpha", "jaw", "trace")]
    assert drives == ["mental", "muscle", "mental"]
    assert artefacts.suspects(("rest", "trace"), trials) == ["muscle"]
