"""Only the synthetic and playback boards are opened. Others are refused before that."""

import json
import sys
import time

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim

from bciweb import cli
from devices.headsets.brainflow import BrainFlowHeadset, Whereabouts
from devices.headsets.brainflow_boards import load_brainflow
from devices.headsets.headset import LinkError
from studies.errors import InputError


def write(path, board, counts, places=None):
    """A file as BrainFlow writes it, whose times run fast unless `places` are given."""
    said = load_brainflow().BoardShim.get_board_descr(board)
    rows = np.random.default_rng(0).normal(0, 20, (len(counts), said["num_rows"])).round(3)
    rows[:, said["package_num_channel"]] = counts
    rows[:, said["timestamp_channel"]] = 1.7e9
    if places is not None:
        rows[:, said["timestamp_channel"]] += np.asarray(places) / said["sampling_rate"]
    np.savetxt(path, rows, "%.6f", "\t")
    return rows[:, said["eeg_channels"]].astype(np.float32)


def play(path, board, count, channels=()):
    """The description, the values, and each gap's place and size."""
    headset = BrainFlowHeadset("playback", Whereabouts(file=str(path), from_board=board), channels)
    description, values, gaps = headset.open(), [], []
    deadline = time.monotonic() + 20
    while len(values) < count and time.monotonic() < deadline:
        for piece in headset.read():
            gaps += [(len(values), piece.lost)] if piece.gap else []
            values.extend(piece.values)
    headset.close()
    with pytest.raises(InputError, match="played only once") as caught:
        headset.open()
    assert not isinstance(caught.value, LinkError)
    return description, np.array(values), gaps


def hurried(source, path):
    """With its times made equal, a file is played at once."""
    rows = np.loadtxt(source)
    rows[:, -2] = 1.7e9
    np.savetxt(path, rows, "%.6f", "\t")
    return rows


def test_the_synthetic_board_is_checked_and_called_simulated(capfd):
    cli.main(["bridge", "--brainflow=synthetic", "--channels=oz, C3", "--check=0.5", "--json"])
    report = json.loads(capfd.readouterr().out)
    assert report["device"] == "synthetic (simulated), BrainFlow"
    assert (report["channels"], report["unit"]) == (["Oz", "C3"], "uV")
    assert (report["nominal_rate_hz"], report["gaps"]) == (250, 0)
    assert report["samples"] > 10


@pytest.mark.parametrize("name", ["-1", "SYNTHETIC_BOARD"])
def test_a_board_opens_again_after_a_drop(name):
    headset = BrainFlowHeadset(name, Whereabouts())
    for _ in range(2):
        assert headset.open().source == "simulator"
        assert headset.read()[0].values.shape[1] == 16
        headset.close()


@pytest.mark.parametrize(
    ("board", "counts", "cut", "gap"),
    [
        ("CYTON_BOARD", np.arange(600) % 256, (254, 259), (254, 5)),
        ("CYTON_DAISY_BOARD", np.arange(300) * 2 % 256, (200, 201), (200, 1)),
        ("GANGLION_NATIVE_BOARD", 100 + np.arange(600) // 2 % 100, (398, 402), (398, 4)),
        ("MUSE_2_BOARD", (65530 + np.arange(600) // 12) % 65536, (240, 264), (240, 24)),
    ],
)
def test_a_playback_gives_the_eeg_alone_and_the_counters_losses(tmp_path, board, counts, cut, gap):
    eeg = write(tmp_path / "file", BoardIds[board], np.delete(counts, slice(*cut)))
    description, values, gaps = play(tmp_path / "file", board, len(eeg))
    assert (description.source, "(replayed)" in description.device) == ("replay", True)
    assert values.tolist() == eeg.tolist()
    assert gaps == [gap]


def test_a_counter_of_unknown_ways_is_passed_over_for_the_times(tmp_path):
    places = np.delete(np.arange(120), slice(40, 90))
    eeg = write(tmp_path / "file", BoardIds.CROWN_BOARD, np.arange(70) * 7 % 30, places)
    description, values, gaps = play(tmp_path / "file", "crown", 70, ["C4", "C3"])
    assert description.layout.channels == ("C4", "C3")
    assert values.tolist() == eeg[:, [6, 1]].tolist()
    assert gaps == [(40, 50)]


@pytest.mark.parametrize(
    ("name", "expected"),
    # Each lacks one packet: 151 in the first, and 99 of the counter's first turn in the second.
    [("layouts/ganglion-brainflow.csv", [(302, 2)]), ("exports/BrainFlow-RAW.csv", [(196, 2)])],
)
def test_a_ganglions_counter_gives_no_false_gap(data, tmp_path, name, expected):
    rows = hurried(data / name, tmp_path / "file")
    _, values, gaps = play(tmp_path / "file", "ganglion", len(rows))
    assert values.tolist() == rows[:, 1:5].astype(np.float32).tolist()
    assert gaps == expected


def test_another_boards_file_is_named(tmp_path):
    write(tmp_path / "file", BoardIds.GANGLION_BOARD, range(10))
    where = Whereabouts(file=str(tmp_path / "file"), from_board="cyton")
    with pytest.raises(LinkError, match=r"no rows of 24 numbers.*--from-board"):
        BrainFlowHeadset("playback", where, wait_s=0.1).open()


def test_the_list_has_the_boards_that_can_be_used(capsys):
    cli.main(["bridge", "--brainflow", "--json"])
    listed = {b["name"]: b["description"] for b in json.loads(capsys.readouterr().out)["boards"]}
    assert listed["cyton-daisy"] == "16 channels, 125 Hz; needs --port"
    assert {"crown", "unicorn", "synthetic", "playback"} <= listed.keys()
    assert not {"emotibit", "ant-neuro-ee-221"} & listed.keys()


@pytest.mark.parametrize(
    ("name", "where", "cause"),
    [
        ("cytn", {}, "no board called cytn. Did you mean cyton?"),
        ("cyton", {}, "needs --port .its serial port"),
        ("cyton-wifi", {}, "needs --port .a free network port"),
        ("cyton-wifi", {"port": "COM3"}, "--port takes a network port"),
        ("playback", {}, "needs --file .* and --from-board"),
        ("playback", {"file": "none", "from_board": "cyton"}, "There is no file none"),
        ("synthetic", {"file": "none"}, "--file goes with"),
        ("synthetic", {"from_board": "cyton"}, "--from-board goes with"),
        ("emotibit", {}, "has no EEG channels"),
        ("ant-neuro-ee-221", {}, "cannot be used. A rate of 16000 Hz"),
    ],
)
def test_a_mistake_is_named_before_any_board_is_opened(name, where, cause):
    with pytest.raises(InputError, match=cause):
        BrainFlowHeadset(name, Whereabouts(**where))


def test_an_unknown_channel_is_named():
    with pytest.raises(InputError, match="names T9, but synthetic has only Fz, C3"):
        BrainFlowHeadset("synthetic", Whereabouts(), ["T9"])


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    with pytest.raises(SystemExit, match="`brainflow` extra"):
        cli.main(["bridge", "--brainflow", "synthetic", "--check", "1"])


def test_a_broken_installation_is_not_called_missing(monkeypatch):
    def lacking():
        raise ModuleNotFoundError("No module named 'other'", name="other")

    monkeypatch.setattr(BoardShim, "disable_board_logger", lacking)
    with pytest.raises(InputError, match="installed, but does not run here: No module named"):
        load_brainflow()
