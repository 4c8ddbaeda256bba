import os
from pathlib import Path

import pytest

from devices.readers import ReadOptions, file, read_all, read_recordings
from devices.readers.paths import each_file
from studies.errors import InputError


def write(path, tasks=("T1", "T2", "Rest"), rows=250):
    path.parent.mkdir(parents=True, exist_ok=True)
    body = "".join(f"s,{task},1,3,4\n" * rows for task in tasks)
    path.write_text("subject,task,trial,EEG C3,Cz..\n" + body)
    return path


def read(path, **options):
    return read_recordings(path, ReadOptions(rate_hz=100, **options))


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "table.csv")


def test_channels_are_found_whatever_their_case_dots_or_prefix(table):
    signal = read(table, channels=("EEG CZ", "c3."))[0].signal
    assert (signal.layout.channels, signal.values[0].tolist()) == (("Cz..", "EEG C3"), [4, 3])


def test_tasks_are_renamed_then_chosen_and_spelled_as_asked(table):
    [recording] = read(table, labels={"t1": "left"}, tasks=("rest", "LEFT"))
    assert [(span.task, span.start) for span in recording.trials] == [("LEFT", 0), ("rest", 500)]


@pytest.mark.parametrize("again", ["Grün", "GRÜN", "gru\u0308n"])
def test_markers_that_differ_only_in_case_or_accents_encoding_are_one_task(tmp_path, again):
    marks = {0: "grün", 200: "rot", 400: again}
    rows = (f"{n / 256},{n % 7},{n % 5},{n % 3},{n % 11},{marks.get(n, '')}\n" for n in range(600))
    path = tmp_path / "muse.csv"
    path.write_text("timestamps,TP9,AF7,AF8,TP10,Marker\n" + "".join(rows), encoding="utf-8")
    [recording] = read_recordings(path)
    assert [span.task for span in recording.trials] == ["grün", "rot", "grün"]
    assert f"{again} as grün" in recording.warnings[-1]


def test_a_task_keeps_its_first_spelling_across_files_also_when_they_come_one_by_one(tmp_path):
    write(tmp_path / "a.csv", tasks=["Rest", "song"])
    write(tmp_path / "b.csv", tasks=["rest", "SONG"])
    options = ReadOptions(rate_hz=100)
    one_by_one = [one for found in each_file(tmp_path, options) for one in found.recordings]
    for recordings in (read_recordings(tmp_path, options), one_by_one):
        assert [[span.task for span in one.trials] for one in recordings] == [["Rest", "song"]] * 2
        assert [len(one.warnings) for one in recordings] == [0, 1]


def test_a_task_need_only_be_in_some_files_of_a_folder(table):
    write(table.with_name("other.csv"), tasks=["song"])
    reading = read_all(table.parent, ReadOptions(rate_hz=100, tasks=("T1",)))
    assert [r.path for r in reading.recordings] == [str(table)]
    assert "other.csv" in reading.skipped[0]


def test_segments_are_whole_and_share_the_group_of_their_trial(table):
    spans = read(table, segment_s=1, tasks=("T1", "T2"))[0].trials
    assert [(s.start, s.stop) for s in spans] == [(0, 100), (100, 200), (250, 350), (350, 450)]
    assert spans[0].group == spans[1].group != spans[2].group == spans[3].group


def test_a_pattern_labels_bare_tables_and_orders_them_by_trial(tmp_path):
    (tmp_path / "P07").mkdir()
    for name in ("am_left_10", "am_right_2", "am_left_1", "notes"):
        (tmp_path / "P07" / f"{name}.csv").write_text("C3\n1\n2\n")
    options = ReadOptions(rate_hz=100, pattern="P{subject}/{session}_{task}_{trial}.*")
    reading = read_all(tmp_path, options)
    spans = [span for r in reading.recordings for span in r.trials]
    assert {(r.subject, r.session) for r in reading.recordings} == {("07", "am")}
    assert [span.task for span in spans] == ["left", "right", "left"]
    assert len({span.group for span in spans}) == 3
    assert "does not fit --pattern" in reading.skipped[0]


def test_a_pattern_makes_a_whole_capture_one_trial(data):
    path = data / "thinkgear" / "sample_data.txt"
    [recording] = read_recordings(path, ReadOptions(pattern="{subject}_{task}.txt"))
    [span] = recording.trials
    assert (recording.subject, span.task, span.start, span.stop) == ("sample", "data", 0, 23708)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tasks": ("T1", "T9")}, "names T9, but the tasks present are T1, T2, Rest"),
        ({"labels": {"T9": "x"}}, "--label names T9"),
        ({"channels": ("O1",)}, "names O1, but it has only EEG C3, Cz"),
        ({"segment_s": 1e308}, "longest has 2.5 s"),
        ({"segment_s": float("nan")}, "--segment takes"),
        ({"pattern": "{person}.csv"}, "must be {subject}"),
        ({"pattern": "{task.csv"}, "must be {subject}"),
        ({"pattern": "*.csv"}, "at least one"),
        ({"pattern": "{task}.csv"}, "several tasks itself"),
        ({"encoding": "runes"}, "not known"),
    ],
)
def test_an_option_that_cannot_apply_says_why(table, options, message):
    with pytest.raises(InputError, match=message):
        read(table, **options)


def test_a_folder_is_searched_in_order_and_bad_files_do_not_stop_it(tmp_path):
    for name in ("s10.csv", "s2.dat", "deep/er/s1", ".hidden/s3.csv"):
        write(tmp_path / name)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "notes.txt").write_text("Nothing to see.")
    (tmp_path / "gone").symlink_to("nowhere")
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    reading = read_all(tmp_path, ReadOptions(rate_hz=100))
    assert [Path(r.path).name for r in reading.recordings] == ["s1", "s2.dat", "s10.csv"]
    causes = ["is empty", "no such file", "not in a known format", "not a regular file"]
    assert all(cause in text for cause, text in zip(causes, reading.skipped, strict=True))


def test_a_missing_path_and_a_folder_without_recordings_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"absent: .*no such file"):
        read(tmp_path / "absent")
    (tmp_path / "photo.png").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(InputError, match=r"no readable recording.*\n.*photo\.png"):
        read(tmp_path)


def test_a_file_without_read_permission_is_explained(table, monkeypatch):
    # File modes do not bind root, which tests may run as.
    def deny(*args, **kwargs):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", deny)
        with pytest.raises(InputError, match=r"table\.csv: .*permission denied"):
            read(table)


def test_an_oversized_file_is_refused_by_its_size(table):
    os.truncate(table, file.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2 GB"):
        read(table)
    table.unlink()
