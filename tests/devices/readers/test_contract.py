"""What every reader must do, on a file in each program's layout."""

import re
from dataclasses import replace

import numpy as np
import pytest

from devices.readers import ReadOptions, read_recordings, registry
from devices.readers.text import parser
from studies.errors import InputError

MUSE = [("1", 100), ("2", 300), ("1", 500), ("2", 700)]
SIDES = [("left", 100), ("right", 300), ("left", 500), ("right", 700)]
EMOTIV = [("1", 64), ("2", 192)]
# The rate, the shape, the first value, the gaps and the trials.
RIGHT = {
    "ganglion-brainflow.csv": (200, (410, 4), 0.02, [302], []),
    "ganglion-gui.txt": (200, (412, 4), 0.02, [], []),
    "muse-na-markers.csv": (256, (768, 4), 9.84, [], SIDES),
    "muse-stim.csv": (256, (768, 4), 9.84, [], MUSE),
    "muse-notes-column.csv": (256, (768, 4), 9.84, [], MUSE),
    "muse-unnamed-marker.csv": (256, (768, 4), 9.84, [], MUSE),
    "mind-monitor.csv": (256, (300, 4), 801.98, [], [("1", 24), ("2", 156)]),
    "emotiv-pro.csv": (128, (384, 5), 4168.12, [], EMOTIV),
    "emotiv-old.csv": (128, (384, 5), 4168, [], EMOTIV),
    "neurosity.csv": (250, (500, 8), 2009.82, [], []),
    "p1_unicorn.csv": (250, (450, 8), -16.37, [300], []),
    "p1_mindwave.csv": (512, (1536, 1), -125, [], [("mindwave", 0)]),
    "p1_petal.csv": (256, (600, 5), 9.84, [], [("petal", 0)]),
    "p1_emokit.csv": (128, (384, 2), 4207.55, [], [("emokit", 0)]),
    "p1_jitter.csv": (256, (768, 4), 9.84, [], [("jitter", 0)]),
}
NAMED = ReadOptions(pattern="{subject}_{task}.csv")
OPTIONS = {
    "p1_mindwave.csv": replace(NAMED, rate_hz=512),
    "p1_petal.csv": replace(NAMED, rate_hz=256),
    "p1_emokit.csv": NAMED,
    "p1_jitter.csv": NAMED,
}
HEADED = [name for name in RIGHT if not re.search("ganglion|unnamed|old|neurosity", name)]


def read(path):
    return read_recordings(path, OPTIONS.get(path.name, ReadOptions()))[0]


def facts(recording):
    signal = recording.signal
    columns = dict(zip(signal.layout.channels, signal.values.T.tolist(), strict=True))
    trials = [(span.task, span.start) for span in recording.trials]
    return signal.layout.rate_hz, columns, signal.gaps.tolist(), trials


@pytest.mark.parametrize("name", RIGHT)
def test_each_layout_gives_the_right_result_however_it_is_saved_or_parsed(
    data, tmp_path, monkeypatch, name
):
    recording = read(data / "layouts" / name)
    clean, values = facts(recording), recording.signal.values
    assert (clean[0], values.shape, values[0, 0], *clean[2:]) == RIGHT[name]
    assert recording.format in {known.name for known in registry.FORMATS}
    assert np.isfinite(values).all()
    text, path = (data / "layouts" / name).read_text(), tmp_path / name
    for saved in (
        re.sub(r"(?<=\d)\.(?=\d)", ",", re.sub(r"[,\t]", ";", text)).encode(),
        f"My session\n{text}".replace("\n", "\r\r\n").encode("utf-16"),
        text.rstrip("\n").encode("utf-8-sig"),
    ):
        path.write_bytes(saved)
        assert facts(read(path)) == clean
    monkeypatch.setattr("devices.readers.text.delimited.BLOCK_CHARACTERS", 9000)
    assert facts(read(path)) == clean
    monkeypatch.setattr(parser._Parser, "_compiled", lambda *_: None)
    assert facts(read(path)) == clean


@pytest.mark.parametrize("name", HEADED)
def test_named_columns_may_come_in_any_order(data, tmp_path, name):
    rows = [line.split(",") for line in (data / "layouts" / name).read_text().splitlines()]
    width = max(map(len, rows))
    lines = (",".join(reversed(row + [""] * (width - len(row)))) + "\n" for row in rows)
    (tmp_path / name).write_text("".join(lines))
    assert facts(read(tmp_path / name)) == facts(read(data / "layouts" / name))


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("mind-monitor-1hz.csv", "too sparse.*recording interval"),
        ("p1_mindwave.csv", "NeuroSky.*--pattern.*--rate 512"),
        ("p1_emokit.csv", "emokit.*--pattern"),
    ],
)
def test_a_refusal_names_the_program_and_what_mends_it(data, name, advice):
    with pytest.raises(InputError, match=advice):
        read_recordings(data / "layouts" / name)
