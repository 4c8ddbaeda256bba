import re
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.thinkgear import Damage, DongleStatus, Parser, Summary


def packet(payload):
    return b"\xaa\xaa" + bytes([len(payload), *payload, 255 - sum(payload) % 256])


def raw(value):
    return packet(b"\x80\x02" + value.to_bytes(2, "big", signed=True))


def parse(*chunks):
    parser = Parser()
    events = [event for chunk in chunks for event in parser.feed(chunk)]
    return events, (parser.packets, parser.bad_packets, parser.unknown_rows, parser.skipped_bytes)


def samples(events):
    return [event for event in events if isinstance(event, int)]


def capture(data, name):
    content = (data / "thinkgear" / name).read_bytes()
    if name.endswith(".log"):
        return bytes.fromhex(re.sub(r"[\d.]+:", "", content.decode()))
    return content


CAPTURES = [
    ("baseline.bytes", 165093, [608, 585, 489, 114, -296], 11942641, 0),
    ("sample_data.txt", 23708, [324, 205, 134, 76, -19], 1213383, 0),
    ("OneCheckSumFail.txt", 2536, [38] * 5, 106491, 1),
    ("thinkgear-stream.log", 17277, [874, 1276, 1428, 1328, 1623], -1791525, 0),
]


@pytest.mark.parametrize(("name", "count", "first", "total", "bad"), CAPTURES)
def test_real_captures_decode_to_their_known_values(data, name, count, first, total, bad):
    parser = Parser()
    events = parser.feed(capture(data, name))
    values = samples(events)
    assert (len(values), values[:5], sum(values)) == (count, first, total)
    assert parser.bad_packets == events.count(Damage()) == bad


@pytest.mark.parametrize("name", [row[0] for row in CAPTURES])
def test_a_real_capture_fed_byte_by_byte_decodes_the_same(data, name):
    stream = capture(data, name)[:30000]
    assert parse(*(bytes([byte]) for byte in stream)) == parse(stream)


def test_the_long_capture_has_its_known_contact(data):
    events, _ = parse(capture(data, "baseline.bytes"))
    levels = [event.poor_signal for event in events if isinstance(event, Summary)]
    assert sorted(levels) == [0] * 309 + [80] * 4 + [200] * 9


def test_every_value_agrees_with_the_vendors_decoding(data):
    log = (data / "thinkgear" / "thinkgear-data.log").read_text()
    theirs = []
    for code, text in re.findall(r"\[(\w\w)\](.*)", log):
        cells = text.strip(", ").split(",")
        theirs.append((code, tuple(map(int, cells[::2])) if code == "83" else int(cells[0])))
    ours = []
    for event in parse(capture(data, "thinkgear-stream.log"))[0]:
        if isinstance(event, Summary):
            ours += [("02", event.poor_signal), ("83", event.bands)]
            ours += [("04", event.attention or 0), ("05", event.meditation or 0)]
        else:
            ours.append(("80", event))
    assert ours == theirs


def test_esense_of_zero_and_absent_rows_are_none():
    assert parse(packet([0x05, 61, 0x04, 0]))[0] == [Summary(None, None, 61, None)]


def test_dongle_replies_keep_their_code_and_value():
    events, _ = parse(packet([0xD0, 2, 0x12, 0x34]), packet([0xD3, 0]))
    assert events == [DongleStatus(0xD0, b"\x12\x34"), DongleStatus(0xD3, b"")]


@pytest.mark.parametrize(
    "row", [[0x33, 1], [0x90, 2, 1, 2], [0x55, 0x55, 0x80, 2, 1, 2], [0x55, 0x02, 9], [0x80, 1, 5]]
)
def test_an_unknown_row_is_counted_and_the_next_is_read(row):
    assert parse(packet([*row, 0x80, 2, 0, 7])) == ([7], (1, 0, 1, 0))


@pytest.mark.parametrize("row", [[0xBA, 4], [0x80, 2, 1], [0x80], [0x02], [0x55]])
def test_a_row_never_reaches_past_its_payload(row):
    assert parse(packet(row) + raw(7)) == ([7], (2, 0, 1, 0))


def test_the_shortest_and_longest_packets_and_extra_sync_bytes_are_valid():
    longest = packet([0x90, 163, *bytes(163), 0x80, 2, 0, 7])
    assert parse(packet([]) + b"\xaa\xaa\xaa" + longest) == ([7], (2, 0, 1, 0))


def test_joining_in_mid_packet_is_no_damage():
    assert parse(raw(1)[3:] + raw(2)) == ([2], (1, 0, 0, 5))


@pytest.mark.parametrize(
    "broken", [b"noise", raw(2)[:-1] + b"\0", raw(2)[:5], b"\xaa\xaa\xab", b"\xaa\xaa\x0c"]
)
def test_damage_is_reported_once_and_costs_no_good_packet(broken):
    assert parse(raw(1) + broken + raw(3) + raw(4))[0] == [1, Damage(), 3, 4]


@pytest.mark.parametrize("filler", [b"\xaa", b"\0", b"\xaa\xaa\xa9"])
def test_endless_junk_does_not_pile_up(filler):
    parser = Parser()
    for _ in range(20):
        parser.feed(filler * 500)
        assert len(parser._pending) < 173


pieces = st.one_of(
    st.binary(max_size=20),
    st.binary(max_size=169).map(packet),
    st.lists(st.sampled_from([0x55, 0x80, 0x83, 0xD0, 0xAA, 2, 4, 24]), max_size=40).map(packet),
    st.integers(-32768, 32767).map(raw),
    st.sampled_from([b"\xaa", b"\xaa\xaa"]),
)


@given(st.lists(pieces).map(b"".join), st.data())
def test_any_bytes_give_the_same_result_however_they_are_split(stream, draws):
    cuts = sorted(draws.draw(st.lists(st.integers(0, len(stream)))))
    assert parse(*(stream[a:b] for a, b in pairwise([0, *cuts, len(stream)]))) == parse(stream)


@given(st.lists(st.integers(-32768, 32767)))
def test_every_sixteen_bit_sample_survives(values):
    assert parse(b"".join(map(raw, values)))[0] == values
