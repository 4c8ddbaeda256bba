"""What every reader must do, on at least one sample of each format in the registry."""

import re
import shutil
from dataclasses import replace

import edfio
import numpy as np
import pytest

from devices.readers import ReadOptions, read_recordings, registry
from devices.readers.text import parser
from studies.errors import InputError
from tests.devices.readers import app_files, test_bids, test_exports, test_mne_files, test_neurosky

MUSE = [("1", 100), ("2", 300), ("1", 500), ("2", 700)]
SIDES = [("left", 100), ("right", 300), ("left", 500), ("right", 700)]
EMOTIV = [("1", 64), ("2", 192)]
MNE = (100, (400, 2), test_mne_files.VALUES[0, 0], [], [("1", 50), ("2", 200)])
COUNTS = range(-7, 1017)
NEUROSKY = (512, (1024, 1), -7, [], [])
PACKETS = b"".join(test_neurosky.packet(0x80, 2, *n.to_bytes(2, signed=True)) for n in COUNTS)
# The format, the rate, the shape, the first value, the gaps and the trials.
TABLES = {
    "ganglion-brainflow.csv": ("brainflow", 200, (410, 4), 0.02, [302], []),
    "ganglion-gui.txt": ("openbci", 200, (412, 4), 0.02, [], []),
    "muse-na-markers.csv": ("muse-lsl", 256, (768, 4), 9.84, [], SIDES),
    "muse-stim.csv": ("muse-lsl", 256, (768, 4), 9.84, [], MUSE),
    "muse-notes-column.csv": ("muse-lsl", 256, (768, 4), 9.84, [], MUSE),
    "muse-unnamed-marker.csv": ("muse-lsl", 256, (768, 4), 9.84, [], MUSE),
    "mind-monitor.csv": ("mind-monitor", 256, (300, 4), 801.98, [], [("1", 24), ("2", 156)]),
    "emotiv-pro.csv": ("emotiv", 128, (384, 5), 4168.12, [], EMOTIV),
    "emotiv-old.csv": ("emotiv", 128, (384, 5), 4168, [], EMOTIV),
    "neurosity.csv": ("neurosity", 250, (500, 8), 2009.82, [], []),
    "p1_unicorn.csv": ("unicorn", 250, (450, 8), -16.37, [300], []),
    "p1_mindwave.csv": ("table", 512, (1536, 1), -125, [], [("mindwave", 0)]),
    "p1_petal.csv": ("table", 256, (600, 5), 9.84, [], [("petal", 0)]),
    "p1_emokit.csv": ("table", 128, (384, 2), 4207.55, [], [("emokit", 0)]),
    "p1_jitter.csv": ("table", 256, (768, 4), 9.84, [], [("jitter", 0)]),
    "mindwavelsl.csv": ("mindwavelsl", *NEUROSKY),
    "eegid.csv": ("eegid", *NEUROSKY),
    "neuroview.csv": ("neuroview", *NEUROSKY),
    "spectra.csv": ("neuroview-spectra", 512, (24, 1, 256), 0.5, [], []),
    "openvibe.csv": ("openvibe", 128, (512, 2), 0.5, [], [("7", 64)]),
}
LOGS = {
    "indra.json": ("indra", 512, (1536, 1), 1, [], [("song", 0)]),
    "connector.json": ("thinkgear-json", *NEUROSKY),
    "hex.log": ("thinkgear-log", *NEUROSKY),
}
BINARY = {
    "emotiv.edf": ("edf", 128, (384, 5), 4168, [], EMOTIV),
    "a.bdf": ("bdf", 128, (1024, 2), -7, [], [("left", 128)]),
    "two-clocks.xdf": ("xdf", 256, (768, 4), 9.14, [], []),
    "a.vhdr": ("brainvision", 250, (500, 2), 350, [100], [("S  1", 10)]),
    "a.set": ("eeglab", *MNE),
    "a.gdf": ("gdf", *MNE),
    "a.fif": ("fif", *MNE),
    "capture.bytes": ("thinkgear", *NEUROSKY),
}
RIGHT = TABLES | LOGS | BINARY
NAMED = ReadOptions(pattern="{subject}_{task}.csv")
OPTIONS = {
    "p1_mindwave.csv": replace(NAMED, rate_hz=512),
    "p1_petal.csv": replace(NAMED, rate_hz=256),
    "p1_emokit.csv": NAMED,
    "p1_jitter.csv": NAMED,
}
# In the others a column is known by its place.
BY_PLACE = "brainflow|unnamed|old|neurosity|neuroview|spectra|openvibe|eegid"
HEADED = [name for name in TABLES if not re.search(BY_PLACE, name)]
TEXTS = {
    "mindwavelsl.csv": app_files.mindwavelsl(app_files.raw(COUNTS)),
    "eegid.csv": app_files.eegid(np.arange(1024) * 1000 / 512, COUNTS),
    "neuroview.csv": "Time, Value\n"
    + "".join(f"{1_700_000_000 + i // 32 / 16}, {n}\n" for i, n in enumerate(COUNTS)),
    "spectra.csv": f"Time,{','.join(map(str, range(256)))}\n"
    + "".join(f"{1_700_000_000 + i / 8}{f',{i}.5' * 256}\n" for i in range(24)),
    "openvibe.csv": test_exports.openvibe({70: "7,0.5,0"}),
    "indra.json": "".join(map(test_neurosky.indra_line, (1, 2, 3))),
    "connector.json": "".join(f'{{"rawEeg":{n}}}\n' for n in COUNTS),
    "hex.log": "".join(f"{i}.5: {PACKETS[i : i + 64].hex(' ')}\n" for i in range(0, 8192, 64)),
}


def write_bdf(path):
    signals = [
        edfio.BdfSignal(sign * np.array(COUNTS, float), 128, label=name, physical_dimension="uV")
        for name, sign in (("C3", 1), ("C4", -1))
    ]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(1, 2, "left")]).write(path)


WRITERS = {
    "a.bdf": write_bdf,
    "a.vhdr": lambda path: test_bids.brainvision(path.parent),
    "a.set": test_mne_files.write_set,
    "a.gdf": test_mne_files.write_gdf,
    "a.fif": test_mne_files.write_fif,
    "capture.bytes": lambda path: path.write_bytes(PACKETS),
}


@pytest.fixture
def path(request, tmp_path, name):
    """The sample, in a folder of its own."""
    path = tmp_path / "sample" / name
    path.parent.mkdir()
    if name in TEXTS:
        path.write_text(TEXTS[name])
    elif name in WRITERS:
        WRITERS[name](path)
    else:
        shutil.copyfile(request.getfixturevalue("data") / "layouts" / name, path)
    return path


def read(path, name=None, **options):
    usual = OPTIONS.get(name or path.name, ReadOptions())
    [recording] = read_recordings(path, replace(usual, **options))
    return recording


def facts(recording):
    signal = recording.signal
    values = signal.values.swapaxes(0, 1).tolist()
    columns = dict(zip(signal.layout.channels, values, strict=True))
    trials = [(span.task, span.start) for span in recording.trials]
    return signal.layout.rate_hz, columns, signal.gaps.tolist(), trials


def test_every_registered_format_has_a_sample():
    registered = {known.name for known in registry.FORMATS if known.name}
    assert {right[0] for right in RIGHT.values()} == registered


@pytest.mark.parametrize("name", RIGHT)
def test_a_sample_gives_the_right_result_under_any_name_and_in_an_archive(path, name, tmp_path):
    recording = read(path)
    clean, values = facts(recording), recording.signal.values
    first = pytest.approx(values.flat[0], abs=0.005)
    assert (recording.format, clean[0], values.shape, first, *clean[2:]) == RIGHT[name]
    assert np.isfinite(values).all()
    assert all(0 <= span.start < span.stop <= len(recording.signal) for span in recording.trials)
    shutil.make_archive(tmp_path / "packed", "zip", path.parent)
    assert facts(read(tmp_path / "packed.zip", name)) == clean
    if name not in OPTIONS:
        assert facts(read(path.rename(path.with_name("renamed.dat")))) == clean


@pytest.mark.parametrize("name", RIGHT)
def test_channels_are_chosen_by_name(path):
    rate_hz, columns, *rest = facts(read(path))
    wanted = tuple(columns)[::-1][:2]
    chosen = read(path, channels=wanted)
    assert chosen.signal.layout.channels == wanted
    assert facts(chosen) == (rate_hz, {name: columns[name] for name in wanted}, *rest)
    with pytest.raises(InputError, match="Absent"):
        read(path, channels=("Absent",))


@pytest.mark.parametrize("name", RIGHT)
def test_a_cut_file_gives_its_true_beginning_or_is_refused_by_name(path, name):
    whole = read(path).signal.values
    cut = path.with_suffix(".eeg") if name == "a.vhdr" else path
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    # MNE reads only whole files, and this XDF file has all its samples in one chunk.
    if name in ("a.set", "a.gdf", "a.fif", "two-clocks.xdf"):
        with pytest.raises(InputError, match=name):
            read(path)
        return
    values = read(path).signal.values
    assert len(whole) / 3 <= len(values) < len(whole)
    np.testing.assert_array_equal(values, whole[: len(values)])


@pytest.mark.parametrize("name", TABLES | LOGS)
def test_text_reads_the_same_however_it_is_saved_or_parsed(path, name, monkeypatch):
    clean, text = facts(read(path)), path.read_text()
    variants = [
        f"My session\n{text}".replace("\n", "\r\r\n").encode("utf-16"),
        text.rstrip("\n").encode("utf-8-sig"),
    ]
    if name in TABLES:
        variants.insert(0, re.sub(r"(?<=\d)\.(?=\d)", ",", re.sub(r"[,\t]", ";", text)).encode())
    for saved in variants:
        path.write_bytes(saved)
        assert facts(read(path)) == clean
    monkeypatch.setattr("devices.readers.text.delimited.BLOCK_CHARACTERS", 9000)
    assert facts(read(path)) == clean
    monkeypatch.setattr(parser._Parser, "_compiled", lambda *_: None)
    assert facts(read(path)) == clean


@pytest.mark.parametrize("name", HEADED)
def test_named_columns_may_come_in_any_order(path):
    clean, rows = facts(read(path)), [line.split(",") for line in path.read_text().splitlines()]
    width = max(map(len, rows))
    lines = (",".join(reversed(row + [""] * (width - len(row)))) + "\n" for row in rows)
    path.write_text("".join(lines))
    assert facts(read(path)) == clean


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
