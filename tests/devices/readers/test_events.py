from itertools import combinations

import numpy as np
import pytest

from calibration.science.people import people_in
from devices.readers import ReadOptions, events, read_recordings
from devices.readers.events import Event
from devices.readers.file import InputFile
from tests.devices.readers.binary_files import write_edf


@pytest.fixture
def file(tmp_path):
    return InputFile(write_edf(tmp_path / "a.edf"))


def test_no_sample_is_in_two_groups_nor_analysed_under_two_tasks(tmp_path):
    rng, overlaps = np.random.default_rng(0), 0
    for _ in range(40):
        notes = [(rng.integers(35) / 10, rng.integers(1, 9) / 10, t) for t in "aaabbbcc"]
        [recording] = read_recordings(write_edf(tmp_path / "a.edf", notes))
        for one, other in combinations(recording.trials, 2):
            if other.start < one.stop:
                overlaps += 1
                assert one.group == other.group
        [person] = people_in([recording], None)
        tasks = {}
        for trial in person.trials:
            for sample in map(bytes, trial.signal.values):
                assert tasks.setdefault(sample, trial.task) == trial.task
        assert len(tasks) > 50
    assert overlaps > 40


def test_a_marker_that_frames_a_run_is_pointed_out_and_can_be_left_out(tmp_path):
    path = write_edf(tmp_path / "a.edf", [(0, 4, "run"), (0, 1, "a"), (1, 1, "b"), (2, 1, "a")])
    [framed] = read_recordings(path)
    assert len({span.group for span in framed.trials}) == 1
    assert "--tasks" in framed.warnings[0]
    [chosen] = read_recordings(path, ReadOptions(tasks=("a", "b")))
    assert len({span.group for span in chosen.trials}) == 3


def test_an_overlap_keeps_the_groups_that_the_file_states_whole(file):
    marks = [Event("a", 0, 10, group="x"), Event("a", 20, 40, group="y")]
    marks += [Event("a", 30, 50, group="x"), Event("a", 60, 70, group="z")]
    first, second, third, last = (span.group for span in events.trials(file, marks, 100, 100))
    assert first == second == third != last


@pytest.mark.parametrize(
    ("marks", "count", "warning"),
    [
        ([Event("a", -(10**9)), Event("b", -(10**8))], 0, "another clock"),
        ([Event("a", 10**9)], 0, "another clock"),
        ([Event("a", -(10**9)), Event("b", 500)], 1, "outside the signal: 1"),
        ([Event("a", -50), Event("b", 500)], 2, "no duration"),
        ([Event("a", at) for at in range(100, 200)], 1, "taken as one: 99"),
        ([Event("ab"[at % 2], at) for at in range(100)], 100, "shorter than 0.1 s"),
        ([Event(str(at), at * 20) for at in range(30)], 30, "30 different tasks"),
    ],
)
def test_a_labelling_that_cannot_be_meant_is_named(file, marks, count, warning):
    assert len(events.trials(file, marks, 1000, 100)) == count
    assert warning in " ".join(file.warnings)


def test_cells_that_mark_nothing_and_numbers_however_spelt():
    cells = ["n/a", "NaN", "0.0", "-0", " ", "1.0", "1,0", "1e0", " left "]
    assert list(map(events.marker_label, cells)) == [*[""] * 5, *"111", "left"]
