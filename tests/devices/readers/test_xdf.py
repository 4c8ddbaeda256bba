import shutil

import numpy as np
import pytest
import pyxdf

from devices.readers import ReadOptions, read_recordings
from devices.readers.formats import xdf
from studies.errors import InputError
from tests.devices.readers.binary_files import DESCRIBING, fuzz, spans


def test_samples_and_markers_agree_with_pyxdf_across_a_clock_reset(data, monkeypatch):
    path = data / "xdf/clock_resets.xdf"
    [recording] = read_recordings(path)
    (markers, eeg), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    assert recording.signal.values.shape == (27815, 8)
    np.testing.assert_array_equal(recording.signal.values, eeg["time_series"])
    assert [span.task for span in recording.trials] == [row[0] for row in markers["time_series"]]
    starts = [span.start for span in recording.trials]
    np.testing.assert_allclose(eeg["time_stamps"][starts], markers["time_stamps"], 0, atol=0.02)
    assert len(recording.signal.gaps) == 1

    monkeypatch.setattr(xdf, "_ALL_STAMPS", 0)
    [thinned] = read_recordings(path, ReadOptions(channels=("ch2",)))
    np.testing.assert_allclose([start for _, start, _ in spans(thinned)], starts, atol=3)
    assert thinned.signal.gaps.tolist() == recording.signal.gaps.tolist()


def test_markers_on_another_clock_label_nothing(data):
    [recording] = read_recordings(data / "layouts/two-clocks.xdf")
    signal = recording.signal
    assert (signal.layout.rate_hz, signal.values.shape, recording.trials) == (256, (768, 4), ())
    np.testing.assert_allclose(signal.values[:3, 0], [9.14, 17.53, 7.60], atol=0.01)
    assert "another clock" in " ".join(recording.warnings)


def test_a_slow_stream_is_described_but_not_used(data):
    [recording] = read_recordings(data / "xdf/minimal.xdf", DESCRIBING)
    assert (recording.signal.values.shape, recording.signal.layout.rate_hz) == ((9, 3), 10)
    with pytest.raises(InputError, match="10 Hz is outside 100 to 2048"):
        read_recordings(data / "xdf/minimal.xdf")


def test_a_cut_file_is_read_up_to_the_cut(data, tmp_path):
    (tmp_path / "cut").write_bytes((data / "xdf/clock_resets.xdf").read_bytes()[:100_001])
    [recording] = read_recordings(tmp_path / "cut")
    assert 0 < len(recording.signal) < 3000
    assert "cut short" in recording.warnings[0]


def test_damage_never_gives_a_traceback(data, tmp_path):
    fuzz(shutil.copyfile(data / "xdf/minimal.xdf", tmp_path / "a"), rounds=40)
