import struct
import sys

import mne
import numpy as np
import pytest
from scipy.io import savemat

from devices.readers import each_file, read_all, read_recordings
from devices.readers.formats import mne_files
from studies.errors import InputError
from tests.devices.readers.binary_files import fuzz, spans

NAMES = ["C3", "C4", "HEOG"]
VALUES = np.random.default_rng(0).integers(-90, 90, (3, 400)).astype(np.float32)


def write_fif(path):
    raw = mne.io.RawArray(VALUES * 1e-6, mne.create_info(NAMES, 100, "eeg"), 700, verbose="error")
    raw.set_annotations(mne.Annotations([0.5, 2], [0, 0], ["1", "2"]))
    raw.save(path.with_name("a_raw.fif"), verbose="error")
    return path.with_name("a_raw.fif").rename(path)


def write_set(path, data=VALUES, marks=(("1", 51), ("2", 201)), trials=1):
    fields = {"srate": 100.0, "nbchan": 3, "pnts": 400, "trials": trials, "xmin": 0, "data": data}
    fields["chanlocs"] = np.rec.fromarrays([NAMES], names="labels")
    fields["event"] = np.rec.fromrecords([(*m, 1) for m in marks], names="type,latency,duration")
    savemat(path, {"EEG": fields}, appendmat=False)
    return path


def write_gdf(path):
    """Version 1.25, with one record of 16-bit samples and a table of two events."""
    header = b"GDF 1.25" + b"X X".ljust(80) * 2 + b"2020010112000000"
    header += struct.pack("<q44xq3I", 1024, 1, 4, 1, 3)
    header += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 240 + b"uV      " * 3
    ranges = [-100] * 3 + [100] * 3
    header += struct.pack("<6d6q240x6i96x", *ranges, *ranges, *[400] * 3, *[3] * 3)
    table = struct.pack("<BHxI2I2H", 1, 100, 2, 51, 201, 1, 2)
    path.write_bytes(header + VALUES.astype("<i2").tobytes() + table)
    return path


WRITERS = {"fif": write_fif, "eeglab": write_set, "gdf": write_gdf}


@pytest.mark.parametrize("name", WRITERS)
def test_each_is_read_whatever_its_name_and_names_the_extra(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(mne_files, "_BLOCK_VALUES", 500)
    path = WRITERS[name](tmp_path / "s1")
    [recording] = read_recordings(path)
    layout = recording.signal.layout
    assert (recording.format, layout.rate_hz, layout.unit) == (name, 100, "uV")
    assert layout.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.signal.values, VALUES[:2].T, atol=1e-4)
    assert spans(recording) == [("1", 50, 200), ("2", 200, 400)]
    assert capsys.readouterr().out == ""

    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match="`mne` extra"):
        read_recordings(path)


def test_a_stim_channel_gives_trials_and_a_bad_one_is_left_out(tmp_path):
    info = mne.create_info(["C3", "C4", "codes"], 100, ["eeg", "eeg", "stim"])
    info["bads"] = ["C4"]
    values = np.vstack([VALUES[:2], np.repeat([0, 5, 0, 6], 100)])
    mne.io.RawArray(values, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    [recording] = read_recordings(tmp_path / "a_raw.fif")
    assert recording.signal.layout.channels == ("C3",)
    assert spans(recording) == [("5", 100, 300), ("6", 300, 400)]


def test_samples_beside_an_eeglab_file_belong_to_it(tmp_path):
    VALUES.T.tofile(tmp_path / "a.fdt")
    write_set(tmp_path / "a.set", "a.fdt", [("left", 1), ("boundary", 101)])
    reading, [before] = read_all(tmp_path), each_file(tmp_path)
    [recording] = reading.recordings
    np.testing.assert_allclose(recording.signal.values, VALUES[:2].T, atol=1e-4)
    assert (recording.signal.gaps.tolist(), reading.skipped) == ([100], [])
    VALUES.tofile(tmp_path / "a.fdt")
    assert next(each_file(tmp_path)).digest != before.digest

    (tmp_path / "inner").mkdir()
    for named in ("../a.fdt", "absent.fdt"):
        with pytest.raises(InputError, match="not in the same folder"):
            read_recordings(write_set(tmp_path / "inner/b.set", named))


def test_epochs_are_refused_as_such(tmp_path):
    with pytest.raises(InputError, match="epochs"):
        read_recordings(write_set(tmp_path / "a.set", trials=2))


def test_damage_never_gives_a_traceback(tmp_path):
    fuzz(write_fif(tmp_path / "a.fif"), rounds=20)
