import json

import numpy as np
import pytest

MENTAL = ["--tasks", "breath,song,hear,face,cube"]


def report(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_pairs_on_real_recordings_match_the_reference_scores(bciweb, data):
    options = [*MENTAL, "--pipeline", "paper", "--json"]
    found = report(bciweb("analyze", "pairs", data / "mindwave-tasks", *options))
    summary = found["summary"]
    assert summary["by_trial"] == pytest.approx(0.82, abs=0.04)
    assert 0.50 <= summary["later"] <= 0.70
    assert summary["shuffled_windows"] == pytest.approx(0.98, abs=0.03)
    assert sum(summary["task_counts"].values()) == 2 * len(found["subjects"]) == 16


def test_with_shuffled_labels_later_is_at_chance(bciweb, data):
    options = ["--tasks", "breath,song,hear", "--shuffle-labels", 1, "--json"]
    found = report(bciweb("analyze", "pairs", data / "mindwave-tasks", *options))
    assert found["summary"]["later"] == pytest.approx(0.5, abs=0.1)


def test_calibration_means_include_those_who_failed(bciweb, data, tmp_path):
    options = [*MENTAL, "--protocol", "opportunistic", "--json", "--out", "out"]
    found = report(bciweb("analyze", "calibration", data / "mindwave-tasks", *options))
    people = [row["opportunistic"] for row in found["subjects"]]
    assert found["summary"]["opportunistic"] == {
        "subjects": 8,
        "calibrated": sum(person["accuracy"] >= 0.75 for person in people),
        "mean_seconds": pytest.approx(np.mean([person["seconds"] for person in people])),
        "mean_accuracy": pytest.approx(np.mean([person["accuracy"] for person in people])),
    }
    assert 0 < found["summary"]["opportunistic"]["calibrated"] < 8
    assert json.loads((tmp_path / "out" / "calibration.json").read_text()) == found
    assert not (tmp_path / "data-folder").exists()


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    rows = ["subject,task,trial,Fp2"]
    for subject, tasks in (("[red]p", "ab"), ("alone", "a")):
        for task in tasks:
            for trial in range(6):
                rows += [f"{subject},{task},{trial},{v}" for v in rng.integers(-99, 99, 500)]
    (tmp_path / "table.csv").write_text("\n".join(rows) + "\n")
    return "table.csv"


@pytest.mark.parametrize("name", ["pairs", "calibration"])
def test_the_table_shows_names_as_text_and_says_who_was_left_out(bciweb, table, name):
    done = bciweb("analyze", name, table, "--rate", 100)
    assert "[red]p" in done.stdout
    assert "Left out alone: a pair needs two tasks" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere.csv"], "nowhere.csv"),
        (["table.csv"], "--rate"),
        (["table.csv", "--rate", 100, "--tasks", "a"], "Nobody"),
        (["table.csv", "--rate", 100, "--out", "table.csv"], "Cannot write"),
        (["--study", "none"], "no study called none"),
        ([], "PATH or --study"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(bciweb, table, arguments, cause):
    done = bciweb("analyze", "pairs", *arguments)
    assert done.returncode != 0
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
