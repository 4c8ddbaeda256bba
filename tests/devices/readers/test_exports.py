import json
import re
import shutil
from collections import Counter

import numpy as np
import pytest

from calibration.science.decoders import PIPELINES
from devices.readers import ReadOptions, read_all, read_recordings
from devices.signal import Kind
from studies.errors import InputError

NEW = "exports/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
OLD = "exports/OpenBCI-RAW-2016-07-21_17-46-29.txt"
BRAINFLOW, MUSE = "exports/BrainFlow-RAW.csv", "exports/muse-lsl-p300.csv"
RAW, SPECTRA = "neuroview/test1.rawwave.csv", "neuroview/test1.powerspec.csv"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "saved.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        [recording] = read_recordings(path, ReadOptions(**options))
        return recording

    return read


def facts(recording):
    signal = recording.signal
    return signal.layout, signal.values.tolist(), signal.gaps.tolist(), recording.trials


def top(path, lines=300):
    return "".join(line + "\n" for line in path.read_text().splitlines()[:lines])


def openvibe(events):
    rows = (f"{i / 128:.10f},{i // 32},{i}.5,-{i}.25,{events.get(i, ',,')}\n" for i in range(512))
    return "Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration\n" + "".join(rows)


@pytest.mark.parametrize(
    ("name", "format_name", "rate_hz", "shape", "skip", "delimiter"),
    [
        (NEW, "openbci", 250, (22490, 8), 5, ","),
        (OLD, "openbci", 250, (7765, 8), 5, ","),
        (BRAINFLOW, "brainflow", 200, (2790, 4), 0, "\t"),
        (MUSE, "muse-lsl", 256, (30732, 4), 1, ","),
        ("neuroview/test.rawwave.csv", "neuroview", 512, (7652, 1), 1, ","),
        (RAW, "neuroview", 512, (4617, 1), 1, ","),
    ],
)
def test_real_exports_give_the_values_that_numpy_finds_in_them(
    data, name, format_name, rate_hz, shape, skip, delimiter
):
    [recording] = read_recordings(data / name)
    signal = recording.signal
    assert (recording.format, signal.layout.rate_hz) == (format_name, rate_hz)
    assert signal.values.shape == shape
    columns = range(1, shape[1] + 1)
    expected = np.loadtxt(data / name, delimiter=delimiter, skiprows=skip, usecols=columns, ndmin=2)
    assert np.array_equal(signal.values, expected)


def test_muse_markers_become_trials_that_last_until_the_next(data):
    [recording] = read_recordings(data / MUSE)
    assert Counter(span.task for span in recording.trials) == {"1": 165, "2": 32}
    starts = np.flatnonzero(np.loadtxt(data / MUSE, delimiter=",", skiprows=1, usecols=6)).tolist()
    assert [span.start for span in recording.trials] == starts
    assert [span.stop for span in recording.trials] == [*starts[1:], 30732]


@pytest.mark.parametrize(("name", "above"), [(NEW, 5), (MUSE, 1), (BRAINFLOW, 0)])
def test_lost_rows_become_a_gap(data, read, name, above):
    lines = top(data / name, 150).splitlines(keepends=True)
    del lines[above + 40 : above + 52]
    assert read("".join(lines)).signal.gaps.tolist() == [40]


@pytest.mark.parametrize("name", [NEW, OLD, BRAINFLOW, MUSE, RAW, SPECTRA, "openvibe"])
def test_an_export_reads_the_same_however_it_was_saved(data, read, name):
    text = openvibe({3: "7,0.5,1.5"}) if name == "openvibe" else top(data / name)
    lines = text.splitlines(keepends=True)
    semicolons = re.sub(r"[,\t] ?", ";", text)
    preamble = [line for line in lines if not line[0].isdigit()]
    clean = facts(read(text))
    for saved in (
        semicolons.replace(".", ","),
        semicolons.replace(".", ",").replace(";", "\t"),
        text.replace("\n", "\r").encode("utf-16"),
        f"Zoë's session\n\n{text}".replace("\n", "\r\n\r\n").encode("cp1252"),
        "".join([*lines[:40], *preamble, *lines[40:]]),
        text.upper(),
        text + lines[-1][:7],
    ):
        assert facts(read(saved)) == clean


def test_times_may_be_in_milliseconds(data, read):
    text = top(data / MUSE)
    recording = read(re.sub(r"(?m)^(\d+)\.", r"\1", text))
    assert "milliseconds" in " ".join(recording.warnings)
    assert facts(recording) == facts(read(text))


def test_a_rate_that_nothing_bears_out_is_asked_for(data, read):
    unstated = top(data / OLD).replace("%Sample Rate = 250.0 Hz\n", "")
    halved = "".join(top(data / MUSE).splitlines(keepends=True)[::2])
    for text in (unstated, halved):
        with pytest.raises(InputError, match="--rate HZ"):
            read(text)
        assert read(text, rate_hz=128).signal.layout.rate_hz == 128


def test_a_bad_cell_is_named_with_its_file_line_and_column(data, read):
    with pytest.raises(InputError, match=r"saved\.dat, line 3: column AF7 holds 'oops'"):
        read(top(data / MUSE).replace("22.949", "oops", 1))


def test_neuroview_takes_contact_from_its_quality_file(data, read):
    [recording] = read_recordings(data / "neuroview/test.rawwave.csv")
    assert (recording.subject, recording.signal.values.dtype) == ("test", np.int16)
    # The first five seconds hold 488, 523, 515, 496 and 525 rows.
    assert recording.signal.contact.tolist() == [51] * 1011 + [25] * 1536 + [0] * 5105
    assert "contact is unknown" in read(top(data / RAW)).warnings[0]


@pytest.mark.parametrize("export", ["test", "test1"])
@pytest.mark.parametrize("part", ["att", "med", "sigqual", "combined", "filtered"])
def test_neuroviews_other_files_are_explained_whatever_their_name(data, read, export, part):
    with pytest.raises(InputError, match="filtered" if part == "filtered" else "holds no signal"):
        read((data / f"neuroview/{export}.{part}.csv").read_bytes())


@pytest.mark.parametrize(
    ("name", "rows", "values", "step_hz", "hop"),
    [("test", 120, 256, 1, 64), ("test1", 72, 256, 1, 64), ("s01", 194, 1024, 0.25, 256)],
)
def test_spectra_take_their_frequencies_from_the_length_of_a_row(
    data, name, rows, values, step_hz, hop
):
    path = data / f"neuroview/{name}.powerspec.csv"
    [recording] = read_recordings(path)
    signal, layout = recording.signal, recording.signal.layout
    assert (layout.kind, layout.frequencies_hz[1], layout.hop_samples) == (
        Kind.SPECTRA,
        step_hz,
        hop,
    )
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, values + 1))
    assert np.array_equal(signal.values[:, 0], expected)
    assert len(signal.row_last) == rows


def test_a_folder_gives_raw_samples_where_it_has_them_and_spectra_otherwise(data):
    reading = read_all(data / "neuroview")
    found = {r.subject: r.signal.layout.kind for r in reading.recordings}
    assert found == {"s01": Kind.SPECTRA, "test": Kind.RAW, "test1": Kind.RAW}
    assert (len(reading.recordings), len(reading.skipped)) == (3, 12)


def test_the_paper_pipeline_runs_from_spectra_alone(data, tmp_path):
    shutil.copy(data / "neuroview/s01.powerspec.csv", tmp_path / "1_rest.csv")
    options = ReadOptions(pattern="{subject}_{task}.csv", segment_s=10)
    [recording] = read_recordings(tmp_path, options)
    assert len(recording.trials) == 10
    paper = PIPELINES["paper"]
    features = paper.features(recording.trial_signal(recording.trials[1]))
    assert features.shape == (13, 100)
    assert paper.bin_frequencies_hz(recording.signal.layout)[0] == 0.25
    assert features[0, 0] == pytest.approx(np.log10(recording.signal.values[20, 0, 1]))


def test_openvibe_events_are_placed_by_their_date_and_share_a_group_if_they_overlap(read):
    recording = read(openvibe({32: "769:800,0.5:0.5,1:0", 250: "770,2.0,0"}))
    assert recording.signal.layout.channels == ("C3", "C4")
    trials = {span.task: span for span in recording.trials}
    spans = {task: (span.start, span.stop) for task, span in trials.items()}
    assert spans == {"769": (64, 192), "800": (64, 256), "770": (256, 512)}
    assert trials["769"].group == trials["800"].group != trials["770"].group


def test_an_old_openvibe_file_states_its_rate_in_the_first_row(read):
    text = "Time (s);Cz;Sampling Rate\n0;1.5;512\n0.001953;2.5\n0.003906;3.5\n"
    signal = read(text).signal
    assert (signal.layout.rate_hz, signal.values[:, 0].tolist()) == (512, [1.5, 2.5, 3.5])


def test_connector_messages_give_samples_contact_and_a_gap_where_one_is_damaged(read):
    messages = [
        {"poorSignalLevel": 200, "status": "scanning"},
        *({"rawEeg": i - 5} for i in range(512)),
        {"eSense": {"attention": 0, "meditation": 0}, "poorSignalLevel": 26},
    ]
    text = "\r".join(map(json.dumps, messages)) + '\r{"rawE\r{"rawEeg":7.0}\r{"rawEeg":'
    recording = read(b"\xaa\xaa\x04\x80\x02\x00\x81" + text.encode())
    assert recording.signal.values[:, 0].tolist() == [*range(-5, 507), 7]
    assert recording.signal.contact.tolist() == [26] * 512 + [0]
    assert recording.signal.gaps.tolist() == [512]
    assert "cut short" in recording.warnings[0]


def test_a_connector_log_without_raw_samples_says_how_to_get_them(read):
    with pytest.raises(InputError, match="enableRawOutput"):
        read('{"eSense":{"attention":40,"meditation":50},"poorSignalLevel":0}\r' * 3)


@pytest.mark.parametrize(
    ("name", "cell", "line"), [(BRAINFLOW, "-29.440492", 1), (OLD, "22555.77", 6)]
)
def test_a_damaged_first_row_is_not_taken_for_a_title(data, read, name, cell, line):
    with pytest.raises(InputError, match=f"line {line}: this row"):
        read(top(data / name).replace(cell, "n/a", 1))
