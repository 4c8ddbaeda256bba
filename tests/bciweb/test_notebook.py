import json
import re
import subprocess
import sys

import mne
import numpy as np
import pytest
from scipy.signal import periodogram

from bciweb import notebook
from tests.conftest import ROOT, command_environment

MANUAL = (ROOT / "docs/developer/python.md").read_text()
TASKS = ["song", "cube"]


@pytest.fixture(scope="module")
def recordings(data):
    return notebook.read(data / "mindwave-tasks/001.csv", tasks=TASKS)


def noise(seconds=20, **marks):
    values = np.random.default_rng(0).normal(0, 1e-5, (3, seconds * 200))
    info = mne.create_info(["Fz", "Cz", "eye"], 200, ["eeg", "eeg", "eog"])
    raw = mne.io.RawArray(values, info, first_samp=1000, verbose="error")
    for text, (onset, duration) in marks.items():
        raw.annotations.append(raw.first_time + onset, duration, text)
    return raw


def test_the_promised_names_are_exactly_these_and_all_are_documented():
    assert set(notebook.__all__) == {
        *("Bins", "InputError", "Recording", "Trial"),
        *("LogBinner", "PairLDA", "PairSVM"),
        *("bins", "from_mne", "read", "replay", "score_pairs", "to_mne"),
    }
    assert all(f"`{name}" in MANUAL for name in notebook.__all__)


def test_the_manuals_examples_run_without_django_or_a_data_folder(data, tmp_path):
    (tmp_path / "recordings").symlink_to(data / "mindwave-tasks")
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
    check = (
        "import sys\n"
        "assert len(features) == len(tasks) == len(groups) > 0\n"
        "assert filtered.trials == recording.trials\n"
        "assert not {'django', 'celery', 'channels'} & set(sys.modules)\n"
    )
    environment = command_environment(tmp_path / "folder") | {"PYTHONPATH": str(ROOT)}
    script = [sys.executable, "-c", "".join([*examples, check])]
    run = subprocess.run(script, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert not (tmp_path / "folder").exists()


def test_scores_and_replays_equal_the_commands(recordings, data, bciweb):
    def command(name, *more):
        path = data / "mindwave-tasks/001.csv"
        run = bciweb("analyze", name, path, "--json", "--tasks", ",".join(TASKS), *more)
        return json.loads(run.stdout)["subjects"][0]

    scored, expected = notebook.score_pairs(recordings)[0], command("pairs")
    assert set(scored["pair"]) == set(expected["pair"])
    assert scored["by_trial"] == pytest.approx(expected["by_trial"])
    assert scored["later"] == pytest.approx(expected["later"])
    expected = command("calibration", "--protocol", "adaptive")
    replayed = notebook.replay(recordings, order=TASKS)
    assert replayed == [{"subject": expected["subject"], **expected["adaptive"]}]


def test_with_a_bin_for_each_frequency_bins_are_scipys_periodogram():
    raw = noise(60)
    binned = notebook.bins(notebook.from_mne(raw, "a"), count=200)
    assert len(binned.start) == (60 - 2) * 4 + 1
    for index in (0, 200):
        start = binned.start[index]
        hz, power = periodogram(raw.get_data("eeg")[:, start : start + 400] * 1e6, 200, "hann")
        np.testing.assert_allclose(binned.values[index], np.log10(power[:, 1:]), atol=1e-9)
    np.testing.assert_allclose(binned.frequencies_hz, hz[1:])


def test_annotations_become_trials_and_stretches_that_no_window_spans():
    raw = noise(left=(1, 4), click=(6, 0), BAD_blink=(8, 1), BAD_gap=(15, 0))
    recording = notebook.from_mne(raw, "a")
    assert recording.channels == ("Fz", "Cz")
    assert [(t.task, t.start, t.stop) for t in recording.trials] == [("left", 200, 1000)]
    binned = notebook.bins(recording)
    clean = [s for s in range(0, 3601, 50) if not (1200 < s < 1800 or 2600 < s < 3000)]
    assert binned.start.tolist() == clean
    assert binned.start[binned.trial == 0].tolist() == list(range(200, 601, 50))
    back = notebook.to_mne(recording)
    np.testing.assert_allclose(back.get_data(), raw.get_data("eeg"))
    marks = [(a["description"], a["onset"], a["duration"]) for a in back.annotations]
    assert marks == [("left", 1, 4), ("BAD_contact", 8, 1), ("BAD_gap", 15, 0)]


def test_pieces_of_one_trial_stay_one_group_through_mne(data):
    [cut] = notebook.read(data / "mindwave-tasks/001.csv", tasks="song", segment_s=2)
    back = notebook.from_mne(notebook.to_mne(cut, volts_per_unit=1e-6), cut.subject)
    assert back.trials == cut.trials
    assert len({trial.group for trial in back.trials}) < len(back.trials)


def test_an_edf_file_reaches_mne_as_mne_reads_it(data):
    path = data / "motor-imagery/S001R04.edf"
    ours, theirs = notebook.to_mne(notebook.read(path)[0]), mne.io.read_raw_edf(path)
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-10)


def test_someone_who_cannot_be_scored_is_named(recordings):
    lone = notebook.from_mne(noise(left=(1, 4)), "lone")
    with pytest.warns(UserWarning, match="Left out lone: a pair needs two tasks"):
        assert len(notebook.score_pairs([*recordings, lone])) == 1
    with pytest.raises(notebook.InputError, match="Left out lone"):
        notebook.replay(lone)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda r: notebook.read("no-such-file.csv"), "no-such-file.csv"),
        (lambda r: notebook.bins(r), "one recording"),
        (lambda r: notebook.bins(r[0], count=0), "number of bins"),
        (lambda r: notebook.score_pairs(r, pipeline="best"), "paper, default"),
        (lambda r: notebook.score_pairs("001.csv"), "from read or from_mne"),
        (lambda r: notebook.replay(r, "fast"), "adaptive"),
        (lambda r: notebook.replay(r, order=["song", "nap"]), "nap"),
        (lambda r: notebook.to_mne(r[0]), "volts_per_unit"),
        (lambda r: notebook.from_mne(r, "a"), "MNE Raw"),
    ],
)
def test_a_mistake_names_its_cause(recordings, call, cause):
    with pytest.raises(notebook.InputError, match=cause):
        call(recordings)


def test_without_mne_converting_says_what_to_install(recordings, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ImportError, match="pip install -U mne"):
        notebook.to_mne(recordings[0])
