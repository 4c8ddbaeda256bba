import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices import wire
from devices.signal import NEUROSKY, Kind, Layout, Signal, join

NEUROSKY_STREAM = wire.Description(NEUROSKY, "int16")
BINS = Layout(256, ("a", "b"), "uV", Kind.BINS, 512, 64, (1.0, 2.0, 4.0))


def test_a_frame_has_the_documented_bytes():
    signal = Signal(NEUROSKY, np.array([[608], [-296]]), np.full(2, 26, np.uint8), 1024)
    frame = wire.Frame(signal, wire.GapKind.LOST_PACKETS, lost=3, time_ms=2.0)
    assert wire.encode(frame, "int16") == bytes.fromhex(
        "4257 01 01 03000000 0004000000000000 0000000000000040 0200 0000 1a 000000 6002 d8fe"
    )


@given(st.sampled_from(wire.DTYPES), st.integers(1, 5), st.integers(2, 900), st.integers(0, 2**32))
def test_a_signal_survives_being_cut_into_frames(dtype, channels, count, seed):
    rng = np.random.default_rng(seed)
    stream = wire.Description(Layout(250, tuple("abcde"[:channels]), "uV"), dtype)
    values = rng.normal(0, 500, (count, channels)).astype(dtype)
    contact = np.repeat(rng.choice([0, 26, 200], count), 40)[:count].astype(np.uint8)
    gaps = np.unique(rng.integers(0, count, 2)) + seed
    sent = Signal(stream.layout, values, contact, seed, gaps)

    run = b"".join(wire.encode(frame, dtype) for frame in wire.frames_of(sent))
    got = join([frame.signal for frame in wire.decode_run(run, stream)])

    assert (got.start, got.values.dtype) == (seed, dtype)
    for name in ("values", "contact", "gaps"):
        np.testing.assert_array_equal(getattr(got, name), getattr(sent, name))


def test_rows_of_bins_keep_their_last_sample_and_flags():
    values = np.arange(12, dtype=np.float32).reshape(2, 2, 3)
    rows = {"row_last": np.array([1023, 1087]), "row_flags": np.array([0, 8])}
    sent = Signal(BINS, values, np.zeros(100, np.uint8), 1000, **rows)
    got = wire.decode(wire.encode(wire.Frame(sent), "float32"), wire.Description(BINS, "float32"))
    assert (got.signal.row_last.tolist(), got.signal.row_flags.tolist()) == ([1023, 1087], [0, 8])
    np.testing.assert_array_equal(got.signal.values, values)


@given(
    st.binary(max_size=80), st.sampled_from([NEUROSKY_STREAM, wire.Description(BINS, "float32")])
)
def test_any_bytes_give_a_frame_that_encodes_back_or_a_refusal(tail, stream):
    data = b"BW\x01" + tail
    with suppress(wire.Refusal):
        assert len(wire.encode(wire.decode(data, stream), stream.dtype)) == len(data)


def test_a_value_that_is_not_a_number_is_refused():
    stream = replace(NEUROSKY_STREAM, dtype="float32")
    data = wire.encode(wire.Frame(Signal.clean(NEUROSKY, np.ones((1, 1)))), "float32")
    with pytest.raises(wire.Refusal, match="finite"):
        wire.decode(data[:-4] + struct.pack("<f", float("nan")), stream)


@pytest.mark.parametrize(
    "change",
    [
        {"rate_hz": 5},
        {"rate_hz": "fast"},
        {"rate_hz": float("nan")},
        {"channels": "EEG"},
        {"channels": ["a"] * 129},
        {"channels": ["a\0"]},
        {"dtype": "object"},
        {"kind": "bins"},
        {"window_samples": 512},
        {"source": None},
    ],
)
def test_a_wrong_description_is_refused(change):
    with pytest.raises(wire.Refusal, match="description"):
        wire.Description.from_json(NEUROSKY_STREAM.to_json() | change)
