import json

import numpy as np
import pandas as pd
import pytest

from devices.headsets.lsl import LslHeadset, describe
from devices.headsets.stamps import LossFinder
from devices.quality import Flag, assess_many
from devices.signal import Layout
from devices.wire import GapKind
from studies.errors import InputError
from tests.devices.bridge.parts import gaps_of, pieces_from, refusal_of, values_of
from tests.lsl import Outlet, loopback_pylsl

LOST = GapKind.LOST_PACKETS


@pytest.fixture(autouse=True)
def pylsl():
    return loopback_pylsl()


def test_a_stream_arrives_whole_with_its_holes_marked():
    values = np.random.default_rng(0).normal(size=(300, 3)).astype(np.float32)
    values[100:102, 0], values[:, 1] = (np.nan, np.inf), np.nan
    stamps = (np.arange(300) + 12 * (np.arange(300) >= 200)) / 256
    with Outlet(values, labels=["TP9", "AUX", "AF8"], stamps=stamps, speed=10) as outlet:
        headset = LslHeadset(outlet.name, ["tp9", "AF8"], wait_s=2)
        pieces = pieces_from(headset, 298)
    assert headset.description.layout == Layout(256, ("TP9", "AF8"), "uV")
    received = np.concatenate([piece.values for piece in pieces])
    assert received.tobytes() == np.delete(values, [100, 101], axis=0)[:, [0, 2]].tobytes()
    assert gaps_of(pieces) == [(100, LOST, 2), (198, LOST, 12)]


def test_integers_stay_exact_and_a_stream_that_ends_can_come_back():
    values = [[2**30 + 1], [-5]]
    headset = LslHeadset("It's mine", wait_s=2)
    for source in ("first", "second"):
        with Outlet(values, kind="int32", name="It's mine", source=source):
            description = headset.open()
            pieces = headset.read()
            while len(values_of(pieces)) < 2:
                pieces += headset.read()
        assert (description.dtype, description.layout.channels) == ("int32", ("ch1",))
        assert values_of(pieces) == [2**30 + 1, -5]
        with pytest.raises(InputError, match="has ended"):
            [headset.read() for _ in range(400)]
        headset.close()


def test_a_wrong_or_shared_name_is_explained_and_a_source_settles_it():
    with Outlet([[1]], name="Twin", source="a"), Outlet([[2]], name="Twin", source="b"):
        assert "There are only 'Twin'" in refusal_of(LslHeadset("twine", wait_s=1))
        assert "2 LSL streams are called Twin" in refusal_of(LslHeadset("Twin", wait_s=3))
        assert values_of(pieces_from(LslHeadset("b", wait_s=2), 1)) == [2]


def test_a_muse_is_bridged_beside_its_pulse_stream_and_without_its_loose_input():
    values = np.random.default_rng(0).normal(size=(20, 3)).astype(np.float32)
    muse = {"name": "Muse", "source": "Muse00:55"}
    with (
        Outlet(values, 64, content="PPG", **muse),
        Outlet(values, labels=["TP9", "AF7", "Right AUX"], **muse),
    ):
        headset = LslHeadset("Muse", wait_s=3)
        pieces = pieces_from(headset, 20)
    assert headset.description.layout == Layout(256, ("TP9", "AF7"), "uV")
    np.testing.assert_array_equal(np.concatenate([p.values for p in pieces]), values[:, :2])
    assert "--channels names them: Right AUX." in headset.link.warnings[0]


def test_a_counter_with_no_name_is_told_by_its_values():
    values = np.random.default_rng(0).normal(size=(300, 3)).astype(np.float32)
    values[:, 1] = np.arange(300)
    with Outlet(values, speed=5) as outlet:
        headset = LslHeadset(outlet.name, wait_s=2)
        pieces = pieces_from(headset, 300)
    assert headset.description.layout.channels == ("ch1", "ch3")
    np.testing.assert_array_equal(np.concatenate([p.values for p in pieces]), values[:, [0, 2]])


def test_a_real_muse_shows_little_muscle_once_its_loose_input_is_left_out(pylsl, data):
    table = pd.read_csv(data / "exports/muse-lsl-p300.csv").iloc[: 120 * 256, 1:6]
    info = pylsl.StreamInfo("Muse", "EEG", 5, 256, "float32", "muse")
    info.set_channel_labels(list(table))
    info.set_channel_types("EEG")
    info.set_channel_units("microvolts")

    def tense_seconds(wanted):
        description, kept = describe(info.as_xml(), wanted)
        seconds = table.to_numpy()[:, kept].reshape(120, 256, -1).transpose(0, 2, 1)
        return np.count_nonzero(assess_many(seconds, description.layout) & Flag.MUSCLE)

    assert (tense_seconds(()), tense_seconds(list(table))) == (5, 94)


def test_the_command_lists_streams(bciweb):
    with Outlet([[1, 2]], rate_hz=250) as outlet:
        [stream] = json.loads(bciweb("bridge", "--lsl", "--json").stdout)["streams"]
    assert stream["name"] == outlet.name
    assert stream["description"].startswith("EEG, 2 channels, 250 Hz")


@pytest.mark.parametrize(
    ("count", "rate_hz", "kind", "cause"),
    [
        (1, 256, "string", "carries text"),
        (1, 0, "float32", "no regular rate"),
        (1, 50, "float32", "50 Hz is outside"),
        (129, 256, "int16", "Choose some with --channels"),
    ],
)
def test_what_is_not_eeg_is_refused(pylsl, count, rate_hz, kind, cause):
    with pytest.raises(InputError, match=cause):
        describe(pylsl.StreamInfo("Odd", "EEG", count, rate_hz, kind, "odd").as_xml())


@pytest.mark.parametrize(
    ("units", "unit"),
    [
        (["microvolts", "\u00b5V", "\u03bcV", "uv", "Microvolt", "-6"], "uV"),
        (["mV"], "mV"),
        (["uV", "g"], "unknown"),
        ([""], "unknown"),
    ],
)
def test_spellings_of_microvolts_are_one_unit(pylsl, units, unit):
    info = pylsl.StreamInfo("Cap", "EEG", len(units), 256, "float32", "cap")
    channels = info.desc().append_child("channels")
    for each in units:
        channels.append_child("channel").append_child_value("unit", each)
    assert describe(info.as_xml())[0].layout.unit == unit


def test_stamps_given_on_arrival_make_no_gap_but_a_pause_among_them_does():
    rng, stamps, pieces = np.random.default_rng(0), LossFinder(256), []
    for chunk in range(400):
        arrival = (chunk + 1) * 12 / 256 + rng.uniform(0, 0.06) + (chunk >= 300)
        pieces += stamps.pieces(np.zeros((12, 1)), arrival - np.arange(12)[::-1] / 256)
    [(at, _, lost)] = [gap for gap in gaps_of(pieces) if gap[0] > 24]
    assert (at, lost) == (3600, pytest.approx(256, abs=16))
