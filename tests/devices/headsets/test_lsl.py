import json

import numpy as np
import pytest

from devices.headsets.lsl import LslHeadset, describe
from devices.headsets.stamps import LossFinder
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
