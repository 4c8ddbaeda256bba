import json

import numpy as np
import pytest

from bciweb.cli import main
from calibration.science.analyses import attributes, stages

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


def test_calibration_means_include_those_who_failed(bciweb, data, tmp_path):
    options = [*MENTAL, "--protocol", "opportunistic", "--json"]
    found = report(bciweb("analyze", "calibration", data / "mindwave-tasks", *options))
    people = [row["opportunistic"] for row in found["subjects"]]
    expected = {
        "subjects": 8,
        "calibrated": sum(person["accuracy"] >= 0.75 for person in people),
        "mean_seconds": pytest.approx(np.mean([person["seconds"] for person in people])),
        "mean_accuracy": pytest.approx(np.mean([person["accuracy"] for person in people])),
    }
    assert {key: found["summary"]["opportunistic"][key] for key in expected} == expected
    assert 0 < found["summary"]["opportunistic"]["calibrated"] < 8
    assert not (tmp_path / "data-folder").exists()


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(stages, "cpu_count", lambda: 1)
    rng = np.random.default_rng(0)
    rows = ["subject,task,trial,Fp2"]
    for subject, tasks in (("[red]p", "ab"), ("alone", "a")):
        for task in tasks:
            for trial in range(6):
                rows += [f"{subject},{task},{trial},{v}" for v in rng.integers(-99, 99, 500)]
    (tmp_path / "table.csv").write_text("\n".join(rows) + "\n")
    return "table.csv"


@pytest.mark.parametrize("name", ["pairs", "calibration"])
def test_the_table_shows_names_as_text_and_says_who_was_left_out(table, capsys, name):
    main(["analyze", name, table, "--rate", "100"])
    shown = capsys.readouterr()
    assert "[red]p" in shown.out
    assert "Left out alone: a pair needs two tasks" in shown.err


def test_out_holds_the_printed_json_and_the_page(table, capsys, tmp_path):
    main(["analyze", "drift", table, "--rate", "100", "--json", "--out", "out"])
    printed = json.loads(capsys.readouterr().out)
    assert json.loads((tmp_path / "out/drift.json").read_text()) == printed
    assert printed["data_hash"] in (tmp_path / "out/drift.html").read_text()
    assert (tmp_path / "out/drift.svg").exists()


def test_attributes_come_from_a_bids_table(tmp_path):
    (tmp_path / "p.tsv").write_text("participant_id\tSex\tage\nsub-01\tF\tn/a\n")
    assert attributes.read(tmp_path / "p.tsv")["01"] == {"sex": "F"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("pairs nowhere.csv", "nowhere.csv"),
        ("pairs table.csv", "--rate"),
        ("pairs table.csv --rate 100 --tasks a", "Nobody"),
        ("pairs table.csv --rate 100 --out table.csv", "Cannot write"),
        ("pairs table.csv --repeats 3", "pairs does not use --repeats"),
        ("classifiers table.csv --rate 100 --pool-by sex", "Nobody has an attribute called sex"),
        ("pairs", "PATH or --study"),
    ],
)
def test_a_mistake_gets_a_message(table, arguments, cause):
    with pytest.raises(SystemExit, match=cause):
        main(["analyze", *arguments.split()])


def test_an_unknown_study_gets_a_message_and_no_traceback(bciweb):
    done = bciweb("analyze", "pairs", "--study", "none")
    assert done.returncode != 0
    assert "no study called none" in done.stderr
    assert "Traceback" not in done.stderr
