"""The browser's ThinkGear parser against the Python one."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from devices.thinkgear import Damage, DongleStatus, Parser, Summary
from tests.conftest import ROOT
from tests.devices.test_thinkgear import CAPTURES, capture, packet, raw

NODE = Path(sys.executable).with_name("node")
SCRIPT = """
import { readFileSync } from "node:fs";
import { Parser } from "./frontend/headsets/thinkgear.ts";

const results = JSON.parse(readFileSync(0, "utf8")).map((chunks) => {
  const parser = new Parser();
  const events = chunks.flatMap((chunk) => parser.feed(Buffer.from(chunk, "hex")));
  return [events, parser.packets, parser.badPackets, parser.unknownRows, parser.skippedBytes];
});
console.log(JSON.stringify(results));
"""


def in_typescript(streams):
    done = subprocess.run(
        [NODE, "--input-type=module", "--eval", SCRIPT],
        input=json.dumps([[chunk.hex() for chunk in chunks] for chunks in streams]),
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def as_json(event):
    match event:
        case Summary(poor_signal, attention, meditation, bands):
            levels = {"poorSignal": poor_signal, "attention": attention, "meditation": meditation}
            return {"kind": "summary", **levels, "bands": bands and list(bands)}
        case DongleStatus(code, value):
            return {"kind": "dongle", "code": code, "value": list(value)}
        case Damage():
            return {"kind": "damage"}
    return event


def in_python(stream):
    parser = Parser()
    events = [as_json(event) for event in parser.feed(stream)]
    return [events, parser.packets, parser.bad_packets, parser.unknown_rows, parser.skipped_bytes]


def split(stream, longest, rng):
    chunks, at = [], 0
    while at < len(stream):
        size = rng.randint(0, longest)
        chunks.append(stream[at : at + size])
        at += size
    return chunks


def assert_twins(streams, longest_chunks):
    rng = random.Random(0)
    expected = [in_python(stream) for stream in streams]
    for longest in longest_chunks:
        found = in_typescript([split(stream, longest, rng) for stream in streams])
        # Not one comparison, whose difference would take pytest minutes to print.
        assert [i for i, one in enumerate(expected) if found[i] != one] == []
    return expected


def damaged(stream, rng):
    result = bytearray(stream)
    for _ in range(len(stream) // 100):
        at = rng.randrange(len(result))
        result[at : at + rng.randint(0, 9)] = rng.choice([b"", b"\xaa", rng.randbytes(2)])
    return bytes(result)


def odd_packet(rng):
    rows = [
        raw(rng.randint(-32768, 32767))[3:-1],
        b"\x83\x18" + rng.randbytes(24),
        bytes([rng.choice([2, 4, 5]), rng.choice([0, 200, 255])]),
        bytes([rng.randint(0xCF, 0xD5), 2]) + rng.randbytes(2),
        bytes([rng.choice([0x80, 0x83]), 3]) + rng.randbytes(3),
        b"\x55",
        b"\xba\x04",
        rng.randbytes(3),
    ]
    return packet(b"".join(rng.choices(rows, k=rng.randint(0, 5))))


@pytest.mark.parametrize("name", [row[0] for row in CAPTURES])
def test_both_read_a_real_capture_alike_whole_and_damaged(data, name):
    stream = capture(data, name)
    assert_twins([stream, damaged(stream[:50_000], random.Random(1))], [40, 100_000])


def test_both_read_odd_packets_and_noise_alike():
    rng = random.Random(2)
    odd = [b"".join(odd_packet(rng) for _ in range(50)) for _ in range(60)]
    tricky = b"\xaa\xaa\xaa\xa9\xab\x00\xff\x02\x04\x55\x80"
    noise = [bytes(rng.choices(tricky, k=2000)) + rng.randbytes(500) for _ in range(30)]
    results = assert_twins([*odd, *(damaged(one, rng) for one in odd), *noise], [1, 30, 10_000])
    events = [event for result in results for event in result[0] if isinstance(event, dict)]
    assert {event["kind"] for event in events} == {"summary", "dongle", "damage"}
