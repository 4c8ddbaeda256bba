import numpy as np
import pytest

from devices.readers import read_recordings
from devices.signal import NEUROSKY
from studies.errors import InputError
from tests.devices.readers.app_files import eegid, mindwavelsl, raw

VALUES = list(range(-512, 512))
# Stamped in bursts of 20 ms, from a headset that runs a little fast.
TIMES_MS = np.arange(1024) * 1000 / 514 // 20 * 20


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "any.name").write_text(text)
        return read_recordings(tmp_path / "any.name")[0]

    return read


@pytest.mark.parametrize("blank", ["nan", "", "NaN"])
def test_an_appended_mindwavelsl_run_is_kept_apart_with_its_own_contact(read, blank):
    first = mindwavelsl(raw([1.0, 2.0, -3.0]), blank)
    found = read(first + mindwavelsl([*raw([4, 5]), {"poorSignalLevel": 200}], blank))
    assert (found.format, found.signal.layout) == ("mindwavelsl", NEUROSKY)
    assert found.signal.values[:, 0].tolist() == [1, 2, -3, 4, 5]
    assert found.signal.contact.tolist() == [0, 0, 0, 200, 200]
    assert found.signal.gaps.tolist() == [3]
    assert "holds 2 runs" in found.warnings[-1]


def test_a_short_second_in_a_mindwavelsl_file_is_a_gap(read):
    good = {"poorSignalLevel": 0, "eegPower.delta": 0xFF8000, "eegPower.theta": 0xFF7FFF}
    found = read(mindwavelsl([good, *raw(range(500)), good, *raw([7])]))
    assert found.signal.gaps.tolist() == [500]
    assert "2 of 4 band powers" in found.warnings[-1]


def test_eegid_rows_at_the_headsets_rate_are_a_signal_without_their_location(read):
    times_ms = TIMES_MS + 3000 * (np.arange(1024) >= 600)
    found = read(eegid(times_ms, VALUES, contact=26, location="48.8583,2.2944"))
    assert (found.format, found.signal.layout) == ("eegid", NEUROSKY)
    assert found.signal.values[:, 0].tolist() == VALUES
    assert (found.signal.gaps.tolist(), set(found.signal.contact)) == ([600], {26})
    assert "48.8" not in repr(found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mindwavelsl([{"poorSignalLevel": 200}]), "no value in its rawEeg column"),
        (mindwavelsl(raw([1, "x"])), "line 3: column rawEeg holds 'x'"),
        (mindwavelsl(raw([1, 40000])), "line 3: column rawEeg holds 40000"),
        (eegid(np.arange(1024) * 2, VALUES), "a row every 0.002 s, which is too sparse"),
        (eegid(np.arange(1024), VALUES), "1000 rows a second"),
        (eegid([0, 0, 0], [1, 2, 3]), "does not advance"),
        (eegid([0, 2], [1, ""]), "line 3: column eegRawValue has no value"),
        (eegid([0, 2], [1, "1.500"]), "line 3: the point in 1.500 may separate thousands"),
        (eegid([], []), "fewer than two rows"),
    ],
    ids=lambda value: value[:30],
)
def test_a_file_without_a_usable_signal_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
