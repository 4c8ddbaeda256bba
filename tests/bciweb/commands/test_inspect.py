import argparse
import json

import pytest

from bciweb.commands.reading import add_reading_options, load


def write(path, task="rest", subject="1"):
    path.write_text("subject,task,trial,C3\n" + f"{subject},{task},1,2.5\n" * 20, "utf-8")
    return path


def test_json_describes_a_real_recording_without_a_database(bciweb, data, tmp_path):
    result = bciweb("inspect", data / "mindwave-tasks/001.csv", "--json", "--tasks", "song, Cube")
    [recording] = json.loads(result.stdout)["recordings"]
    first = recording["first"]
    assert (len(first), str(first[:5])) == (10, "[53, 51, 49, 49, 36]")
    expected = {
        "format": "indra",
        "subject": "001",
        "rate_hz": 512,
        "channels": ["EEG"],
        "unit": "counts",
        "samples": 841 * 512,
        "trials": {"song": 10, "Cube": 10},
        "warnings": [],
    }
    assert {key: recording[key] for key in expected} == expected
    assert not (tmp_path / "data-folder").exists()


def test_a_folder_shows_its_recordings_warnings_and_skipped_files(bciweb, data):
    result = bciweb("inspect", data / "thinkgear")
    assert result.returncode == 0
    assert all(text in result.stdout for text in ("baseline.bytes", "322.4 s", "bad checksums: 1"))
    assert "thinkgear-data.log" in result.stderr


def test_labels_are_shown_as_text_and_never_acted_on(bciweb, tmp_path):
    path = write(tmp_path / "t.csv", task="[/bold]:smile:\x1b[2J")
    shown = bciweb("inspect", path, "--rate", 250).stdout
    refused = bciweb("inspect", path, "--rate", 250, "--tasks", "other").stderr
    for text in (shown, refused):
        assert r"[/bold]:smile:\x1b[2J" in text
        assert "\x1b" not in text


def test_a_name_that_the_terminal_cannot_show_is_spelled_out(bciweb, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    result = bciweb("inspect", write(tmp_path / "t.csv", subject="Zoë"), "--rate", 250)
    assert r"Zo\xeb" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "no such file"),
        (["t.csv"], "--rate HZ"),
        (["t.csv", "--rate", "nan"], "outside 100 to 2048"),
        (["t.csv", "--label", "left"], "OLD=NEW"),
        (["t.csv", "--label", "a=b", "--label", "A=c"], "twice"),
        (["t.csv", "--tasks", ","], "one or more names"),
    ],
)
def test_a_mistake_gives_a_message_and_no_traceback(bciweb, tmp_path, arguments, message):
    write(tmp_path / "t.csv")
    result = bciweb("inspect", "--json", *arguments)
    assert result.returncode != 0
    assert result.stdout == ""
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_other_commands_get_the_recordings_and_a_few_notes_on_stderr(tmp_path, capsys):
    write(tmp_path / "t.csv")
    for number in range(12):
        (tmp_path / f"empty{number}").touch()
    parser = argparse.ArgumentParser()
    add_reading_options(parser)
    [recording] = load(tmp_path, parser.parse_args(["--rate", "250", "--label", "rest=calm"]))
    out, err = capsys.readouterr()
    assert recording.trials[0].task == "calm"
    assert (out, err.count("Skipped")) == ("", 10)
    assert "2 more" in err


def test_a_file_wider_than_a_stream_is_reported_whole(bciweb, data):
    result = bciweb("inspect", data / "edf/test.edf", "--json")
    [recording] = json.loads(result.stdout)["recordings"]
    assert (len(recording["channels"]), recording["samples"]) == (139, 6 * 512)
    assert any("--channels" in warning for warning in recording["warnings"])
