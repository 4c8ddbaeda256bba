"""Variants of the programs' layouts that people bring, with made-up numbers."""

import numpy as np
import pytest

from devices.readers import read_recordings
from studies.errors import InputError
from tests.devices.readers.binary_files import spans, write_edf

VALUES = np.random.default_rng(0).normal(0, 20, (500, 8)).round(3)
EEG = ", ".join(f"EEG {i}" for i in range(1, 9))
MOTION = "ACC X, ACC Y, ACC Z, GYR X, GYR Y, GYR Z"
STILL = "0.03,0.99,0.06,-0.9,0.4,0.4"
CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
TRIALS = [("1", 100, 400), ("2", 400, 500)]


@pytest.fixture
def read(tmp_path):
    """Ten samples are missing before the 300th."""

    def read(header, row, rate_hz=250, no_mark="0.000"):
        lines = [header] if header else []
        for i, values in enumerate(VALUES.tolist()):
            count = i + 10 * (i >= 300)
            cells = {"count": count + 1, "wrapped": count % 32, "valid": int(i != 50)}
            cells |= {"ms": 1_700_000_000_000 + count * 1000 // rate_hz, "dt": 4 + values[0] / 20}
            mark = {100: 1, 400: 2}.get(i, no_mark)
            lines.append(row.format(eeg=",".join(map(str, values)), mark=mark, **cells))
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
        [recording] = read_recordings(tmp_path / "a.csv")
        assert recording.signal.layout.rate_hz == rate_hz
        return recording

    return read


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", f"{{eeg}},{STILL},80,{{count}},{{valid}}"),
        ("", f"{{eeg}},{STILL},{{count}},80,{{valid}},{{dt}},{{mark}}"),
        (
            f"{EEG}, {MOTION}, CNT, BAT, VALID, DT, STATUS",
            f"{{eeg}},{STILL},{{count}},80,{{valid}},{{dt}},{{mark}}",
        ),
        (f"{EEG}, CNT, VALID, DT, TRIG", "{eeg},{count},{valid},{dt},{mark}"),
        (
            f"{EEG.replace('EEG', 'EXG')}, SATURATION, CNT, BAT, VALID, DT, TRIG",
            "{eeg},0,{count},63,{valid},{dt},{mark}",
        ),
    ],
)
def test_a_unicorn_file_of_any_version_needs_no_options(read, header, row):
    found = read(header, row)
    assert (found.format, found.signal.gaps.tolist()) == ("unicorn", [50, 300])
    np.testing.assert_array_equal(found.signal.values, VALUES)
    assert spans(found) == (TRIALS if "mark" in row else [])


def test_a_unicorn_file_may_hold_only_eeg_and_triggers(read):
    found = read(f"{EEG}, TRIG", "{eeg},{mark}")
    assert (found.format, spans(found)) == ("unicorn", TRIALS)
    np.testing.assert_array_equal(found.signal.values, VALUES)


def test_numbered_channels_alone_do_not_show_the_rate(read):
    with pytest.raises(InputError, match=r"Unicorn.*--rate 250"):
        read(EEG, "{eeg}")


def test_a_unicorns_own_channels_are_no_eeg_in_a_binary_file(tmp_path):
    names = ("EEG 1", "CNT", "BAT", "VALID", "DT", "SATURATION")
    [found] = read_recordings(write_edf(tmp_path / "a.edf", names=names))
    assert found.signal.layout.channels == ("EEG 1",)


@pytest.mark.parametrize("prefix", ["", "EEG Channel Value: "])
def test_a_neurosity_header_names_the_electrodes(read, prefix):
    header = f"Sample Count,{','.join(prefix + name for name in CROWN)},Marker Column,Timestamp"
    found = read(header, "{wrapped},{eeg},{mark},{ms}", 256, no_mark="")
    assert (found.format, found.signal.layout.channels) == ("neurosity", CROWN)
    np.testing.assert_array_equal(found.signal.values, VALUES)
    assert (spans(found), found.signal.gaps.tolist()) == (TRIALS, [300])
