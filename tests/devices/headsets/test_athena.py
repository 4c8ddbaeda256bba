"""The browser's decoder on real captures, against the counts that OpenMuse's decoder gives."""

import json
import subprocess

import numpy as np
import pytest

from tests.conftest import ROOT
from tests.devices.test_thinkgear_twin import NODE
from tests.headsets import athena_counts

SCRIPT = """
import { readFileSync } from "node:fs";
import { AthenaDecoder } from "./frontend/headsets/athena.ts";

const decoder = new AthenaDecoder();
const notifications = JSON.parse(readFileSync(0, "utf8"));
console.log(JSON.stringify(notifications.flatMap((hex) => decoder.add(Buffer.from(hex, "hex")))));
"""
CAPTURES = {
    "data_p21.txt": (
        15532,
        [8192, 8082, 8553, 7756, 8770],
        [119445465, 128905061, 126644622, 122891447],
    ),
    "data_p1041.txt": (
        15568,
        [16383, 10481, 0, 882, 12418],
        [121359627, 128869413, 126813600, 118819684],
    ),
}


def notifications(data, name):
    return [line.split()[2] for line in (data / "athena" / name).read_text().splitlines()]


def decode(hexadecimal):
    printed = subprocess.check_output(
        [NODE, "--input-type=module", "--eval", SCRIPT],
        input=json.dumps(hexadecimal),
        cwd=ROOT,
        text=True,
        timeout=120,
    )
    pieces = json.loads(printed)
    counts = athena_counts(np.concatenate([piece["values"] for piece in pieces]).reshape(-1, 4))
    return counts, [piece["lost"] for piece in pieces if piece["gap"]]


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_gives_its_known_counts_and_no_gap(data, name):
    counts, losses = decode(notifications(data, name))
    assert (len(counts), counts[:5, 0].tolist(), counts.sum(axis=0).tolist()) == CAPTURES[name]
    assert losses == []


@pytest.mark.parametrize("name", CAPTURES)
def test_lost_notifications_are_counted_to_the_sample(data, name):
    sent = notifications(data, name)
    counts, losses = decode(sent[:100] + sent[103:500] + sent[520:])
    assert (len(losses), len(counts) + sum(losses)) == (2, CAPTURES[name][0])
