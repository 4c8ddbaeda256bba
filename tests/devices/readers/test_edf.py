import datetime

import edfio
import mne
import numpy as np
import pytest

from devices.readers import ReadOptions, choice, read_all, read_recordings, spool
from devices.readers.formats import edf
from studies.errors import InputError
from tests.devices.readers.binary_files import DESCRIBING, fuzz, spans, write_edf


@pytest.mark.parametrize(
    ("name", "channels", "rate_hz", "seconds", "trials"),
    [
        ("edf/test.edf", 139, 512, 6, 5),
        ("edf/test.bdf", 73, 2048, 1, 1),
        ("edf/test_subsecond.edf", 1, 128, 698, 4),
        ("edf/short_psg.edf", 2, 100, 300, 0),
        ("edf/test_uneven_samp.edf", 1, 100, 110, 0),
        ("edf/duplicate_channel_labels.edf", 3, 250, 10, 0),
        ("motor-imagery/S001R04.edf", 64, 160, 125, 30),
        ("arithmetic/Subject00_rest.edf", 19, 100, 60, 0),
    ],
)
def test_samples_and_annotations_agree_with_mne(data, name, channels, rate_hz, seconds, trials):
    [recording] = read_recordings(data / name, DESCRIBING)
    signal, layout = recording.signal, recording.signal.layout
    assert (len(layout.channels), layout.rate_hz, signal.seconds) == (channels, rate_hz, seconds)
    assert len(recording.trials) == trials
    raw = mne.io.read_raw(data / name, verbose="error")
    eeg = [i for i, label in enumerate(layout.channels) if label != "Status"]
    expected = raw.get_data(eeg).T * {"uV": 1e6, "V": 1}[layout.unit]
    np.testing.assert_allclose(signal.values[:, eeg], expected, atol=1e-6)
    for span, note in zip(recording.trials, raw.annotations, strict=False):
        assert (span.task, span.start) == (note["description"], round(note["onset"] * rate_hz))
        if note["duration"]:
            assert span.stop == round((note["onset"] + note["duration"]) * rate_hz)


def test_bdf_triggers_are_trials_and_their_channel_is_kept_from_decoders(data):
    [recording] = read_recordings(data / "edf/test.bdf")
    raw = mne.io.read_raw(data / "edf/test.bdf", verbose="error")
    found = mne.find_events(raw, consecutive=True, mask=0xFFFF, verbose="error")
    assert [s[:2] for s in spans(recording)] == [(str(code), at) for at, _, code in found]
    assert "Status" not in recording.signal.layout.channels


def test_real_folders_take_their_labels_from_annotations_or_paths(data):
    options = ReadOptions(channels=("c3", "C4"), tasks=("T1", "T2"))
    assert [len(r.trials) for r in read_recordings(data / "motor-imagery", options)] == [15] * 6
    options = ReadOptions(pattern="Subject{subject}_{task}.edf", segment_s=10)
    found = read_recordings(data / "arithmetic", options)
    assert len({r.subject for r in found}) == 18
    assert [len(r.trials) for r in found] == [6] * 36


def test_what_cannot_be_used_is_explained(data):
    reading = read_all(data / "edf")
    assert "154 annotations and no signal" in reading.skipped[0]
    assert "Choose some with --channels" in reading.skipped[1]
    warnings = " ".join(text for r in reading.recordings for text in r.warnings)
    assert all(text in warnings for text in ("Temp rectal (1 Hz)", "(12.8 Hz)", "EEG F1-Ref"))
    [chosen] = read_recordings(data / "edf/test.edf", ReadOptions(channels=("i8", "A1")))
    assert chosen.signal.layout.channels == ("I8", "A1")
    for names, cause in [(("Fpz-Cz", "Temp rectal"), "mixes rates"), (("Temp rectal",), "1 Hz")]:
        with pytest.raises(InputError, match=cause):
            read_recordings(data / "edf/short_psg.edf", ReadOptions(channels=names))


def test_a_pause_is_a_gap_and_later_annotations_keep_their_samples(tmp_path):
    path = write_edf(tmp_path / "paused", [(0.5, 1, "a"), (2.5, 1, "b")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2.5\x15", b"+7.5\x15")
    path.write_bytes(content.replace(b"+2\x14", b"+7\x14").replace(b"+3\x14", b"+8\x14"))
    [recording] = read_recordings(path)
    assert recording.signal.gaps.tolist() == [200]
    assert spans(recording) == [("a", 50, 150), ("b", 250, 350)]


EMOTIV = ("AF3", "T7", "Pz", "T8", "AF4")


@pytest.mark.parametrize("options", [ReadOptions(), DESCRIBING])
@pytest.mark.parametrize(
    ("name", "rate_hz", "channels", "first", "trials"),
    [
        ("emotiv.edf", 128, EMOTIV, [4168, 4186, 4211], [("1", 64, 192), ("2", 192, 384)]),
        ("emotiv-dated-version.edf", 128, EMOTIV, [4168, 4186, 4211], []),
        ("blank-date.edf", 200, ("C3", "C4"), [8, -3, -3], []),
        ("mixed-sensors.edf", 200, ("EEG C3", "EEG C4"), [8, -3, -3], []),
    ],
)
def test_the_layouts_of_other_programs(data, options, name, rate_hz, channels, first, trials):
    [recording] = read_recordings(data / "layouts" / name, options)
    signal = recording.signal
    assert (signal.layout.rate_hz, signal.layout.channels, signal.seconds) == (rate_hz, channels, 3)
    np.testing.assert_allclose(signal.values[:3, 0], first)
    assert spans(recording) == trials


def test_other_sensors_are_named_and_can_be_chosen(data):
    path = data / "layouts/mixed-sensors.edf"
    assert "names them: EOG left, EMG chin, ECG I." in read_recordings(path)[0].warnings[0]
    [chosen] = read_recordings(path, ReadOptions(channels=("ECG I", "C3")))
    assert chosen.signal.layout.channels == ("ECG I", "EEG C3")


def write_columns(path, notes=(), **columns):
    signals = [edfio.EdfSignal(v * 1.0, len(v) // 10, label=name) for name, v in columns.items()]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


NOISE = np.random.default_rng(0).normal(size=2000)
CODES = np.repeat([0, 7, 0, 0, 3, 0, 0, 0], 250)


def test_values_give_away_a_counter_and_markers_that_begin_late(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "_BLOCK_VALUES", 800)
    columns = {"ch1": NOISE, "ch2": np.arange(2000) % 256, "ch3": CODES, "ch4": NOISE * 0}
    [recording] = read_recordings(write_columns(tmp_path / "a.edf", **columns))
    assert recording.signal.layout.channels == ("ch1", "ch4")
    assert "names them: ch2, ch3." in recording.warnings[0]


@pytest.mark.parametrize(
    ("codes", "notes", "trials", "warning"),
    [
        (CODES, [], [("7", 250, 1000), ("3", 1000, 2000)], "names them: Trigger"),
        (CODES[::2], [], [("7", 250, 1000), ("3", 1000, 2000)], "Trigger (100 Hz)"),
        (CODES, [(0, 1, "a"), (1, 1, "b")], [("a", 0, 200), ("b", 200, 400)], "not from Trigger"),
        (NOISE * 50, [], [], "changes too often"),
    ],
)
def test_a_marker_channel_gives_trials_only(tmp_path, monkeypatch, codes, notes, trials, warning):
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 1)
    [recording] = read_recordings(write_columns(tmp_path / "a", notes, C3=NOISE, Trigger=codes))
    assert (recording.signal.layout.channels, spans(recording)) == (("C3",), trials)
    assert warning in " ".join(recording.warnings)


def test_markers_alone_are_no_signal(tmp_path):
    with pytest.raises(InputError, match="markers and no signal"):
        read_recordings(write_columns(tmp_path / "a.edf", MARKER=CODES))


def test_a_header_padded_with_zeros_is_read(tmp_path):
    path = write_columns(tmp_path / "a.edf", C3=NOISE)
    [before], content = read_recordings(path), path.read_bytes()
    path.write_bytes(content[:768].replace(b"  ", b"\0\0") + content[768:])
    np.testing.assert_array_equal(read_recordings(path)[0].signal.values, before.signal.values)


def test_nothing_about_the_person_is_kept(tmp_path):
    patient = edfio.Patient(name="Surname", birthdate=datetime.date(1951, 5, 2))
    place = edfio.Recording(hospital_administration_code="Clinic")
    [recording] = read_recordings(write_edf(tmp_path / "s1.edf", patient=patient, recording=place))
    assert recording.subject == "s1"
    assert not any(text in repr(recording) for text in ("Surname", "MAY", "Clinic"))


def test_a_file_read_in_pieces_through_the_disk_is_the_same(data, monkeypatch):
    [whole] = read_recordings(data / "motor-imagery/S001R04.edf")
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 200_000)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 1000)
    [pieces] = read_recordings(data / "motor-imagery/S001R04.edf")
    assert isinstance(pieces.signal.values, np.memmap)
    np.testing.assert_array_equal(pieces.signal.values, whole.signal.values)
    assert pieces.trials == whole.trials


def test_a_cut_file_keeps_its_whole_records_and_says_so(tmp_path):
    path = write_edf(tmp_path / "cut.edf")
    path.write_bytes(path.read_bytes()[:-10])
    [recording] = read_recordings(path)
    assert len(recording.signal) == 300
    assert "cut short" in recording.warnings[0]


def test_damage_never_gives_a_traceback(tmp_path):
    fuzz(write_edf(tmp_path / "a.edf", [(0.5, 1, "a"), (2, None, "b")]), rounds=500)
    signals = [edfio.BdfSignal(np.arange(200.0) // 50, 100, label=n) for n in ("C3", "Status")]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    fuzz(tmp_path / "a.bdf")
