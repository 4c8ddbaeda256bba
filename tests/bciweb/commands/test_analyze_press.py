import json

import pytest

from benchmarks import press as benchmark
from calibration.science.analyses import press
from calibration.science.analyses.parts import Settings
from calibration.science.people import people_in
from devices.readers.paths import read_recordings
from devices.signal import Recording, Span, join
from devices.simulator.extremes import unmistakable
from studies.errors import InputError


def report(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_real_blinking_is_a_press_and_shuffled_labels_are_not(bciweb, data, tmp_path):
    options = ["--task", "blink", "--json", "--out", tmp_path / "report"]
    found = report(bciweb("analyze", "press", data / "mindwave-blinks", *options))
    summary = found["summary"]
    assert summary["passed"] == summary["subjects"] >= 3
    assert summary["hit_rate"] >= 0.9
    assert summary["median_delay_s"] <= 5
    assert summary["false_per_hour"] <= 7
    assert found["held_out"]["mean"] > 0.9
    assert found["chance"]["mean"] == pytest.approx(0.5, abs=0.2)
    assert "Presses after calibration" in (tmp_path / "report" / "press.html").read_text()


def test_the_default_hold_needs_no_labels(bciweb, data):
    path = data / "muse-idle" / "p01.edf"
    summary = report(bciweb("analyze", "press", path, "--gesture", "hold", "--json"))["summary"]
    assert summary["idle_hours"] == pytest.approx(478 / 3600)
    assert (summary["false_per_hour"], summary["hit_rate"]) == (0, None)


def test_real_eyebrows_are_over_the_default_threshold_and_blinks_are_not(data):
    shares = benchmark.seconds_over_threshold(read_recordings(data / "gestures"))
    assert shares["eyebrow"] >= 0.9
    assert max(shares["blink"], shares["none"]) < 0.05


@pytest.mark.parametrize(
    ("options", "message"), [([], "with --task"), (["--task", "wink"], "no task wink. Found: ")]
)
def test_a_missing_or_unknown_task_is_named(bciweb, data, options, message):
    done = bciweb("analyze", "press", data / "mindwave-blinks", *options)
    assert done.returncode
    assert message in done.stderr


def test_task_is_still_short_for_tasks_in_the_other_analyses(bciweb, data):
    path = data / "mindwave-blinks" / "p02.edf"
    found = report(bciweb("analyze", "pairs", path, "--task", "rest,flicker", "--json"))
    assert sorted(found["subjects"][0]["pair"]) == ["flicker", "rest"]


def person_with(labelled):
    """Ten seconds of idle and then three of a clenched jaw, 12 times, over two recordings."""
    person, recordings = unmistakable(0), []
    for first in (0, 6):
        steps = [(n, *step) for n in range(first, first + 6) for step in [("idle", 10), ("jaw", 3)]]
        signal = join([person.perform(doing, s, 20 * n + s) for n, doing, s in steps])
        starts = {n: (13 * (n - first) + 10) * 512 for n in labelled if first <= n < first + 6}
        spans = tuple(Span("jaw", at, at + 3 * 512, str(n)) for n, at in starts.items())
        recordings.append(Recording("simulated", "", "a", signal, spans))
    return people_in(recordings, None, whole=True)[0]


def test_only_what_follows_calibration_counts_and_unlabelled_signal_is_idle():
    settings = Settings(task="jaw", gesture="hold")
    row = press.row(person_with([*range(9), 10, 11]), settings, {})
    assert (row["passed"], row["trials"], row["hits"]) == (True, 4, 4)
    assert (row["false_presses"], row["idle_s"]) == (1, 53)
    failed = row | {"passed": False, "false_presses": 50, "delays_s": []}
    summary = press.summary([row, failed], settings)
    assert (summary["subjects"], summary["passed"], summary["hit_rate"]) == (2, 1, 1)
    assert summary["false_per_hour"] == pytest.approx(3600 / 53)
    with pytest.raises(InputError, match="needs 7 trials of jaw, not 5"):
        press.row(person_with(range(5)), settings, {})
