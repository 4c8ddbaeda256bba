import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calibration.science import compact
from calibration.science.features import artefacts
from calibration.science.features.log_bins import Pipeline
from devices import wire
from devices.readers import read_recordings
from devices.signal import Layout, Signal, join
from studies.errors import InputError
from tests.conftest import ROOT


def by_the_bridge(signal, pipeline):
    raw = wire.Description(signal.layout, signal.values.dtype.name)
    compactor = compact.Compactor(compact.settings_of(pipeline), raw)
    return join([compactor(frame.signal) for frame in wire.frames_of(signal)])


def by_the_browser(signal, pipeline):
    asked = {
        "settings": compact.settings_of(pipeline),
        "raw": wire.Description(signal.layout, signal.values.dtype.name).to_json(),
        "values": signal.values.ravel().tolist(),
    }
    node = [Path(sys.executable).with_name("node"), ROOT / "frontend/tests/compact-twin.ts"]
    said = json.loads(subprocess.check_output(node, input=json.dumps(asked), text=True))
    stream = wire.Description.from_json(said["description"])
    return join([wire.decode(bytes.fromhex(frame), stream).signal for frame in said["frames"]])


@pytest.fixture(scope="module")
def signals(data):
    names = ("baseline.bytes", "sample_data.txt", "thinkgear-stream.log")
    parts = [read_recordings(data / "thinkgear" / n)[0].signal.values[:17_000] for n in names]
    muse = np.loadtxt(data / "exports/muse-lsl-p300.csv", np.float32, delimiter=",", skiprows=1)
    return {
        "neurosky": Signal.clean(Layout(512, ("EEG",), "counts"), np.concatenate(parts)),
        "muse": Signal.clean(Layout(256, tuple("abcd"), "uV"), muse[:6000, 1:5]),
    }


@pytest.mark.parametrize("sender", [by_the_bridge, by_the_browser])
@pytest.mark.parametrize("headset", ["neurosky", "muse"])
@pytest.mark.parametrize(
    "pipeline",
    [
        Pipeline(),
        Pipeline(window_s=1.3, hop_s=0.7, bins=17, bin_statistic="median"),
        Pipeline(window_s=0.5, hop_s=0.5, bins=1024),
    ],
)
def test_a_senders_bins_and_flags_equal_the_servers(signals, sender, headset, pipeline):
    raw = signals[headset]
    sent = sender(raw, pipeline)
    np.testing.assert_allclose(pipeline.features(sent), pipeline.features(raw), atol=1e-4, rtol=0)
    np.testing.assert_allclose(sent.layout.frequencies_hz, pipeline.bin_frequencies_hz(raw.layout))
    for start in (0, 3001):
        flags = [artefacts.flags_in(s.cut(start, s.stop), pipeline).tolist() for s in (sent, raw)]
        assert flags[0] == flags[1]
        assert any(flags[0])


def test_other_settings_on_compact_data_are_told_that_they_need_raw_samples(signals):
    layout = by_the_bridge(signals["muse"], Pipeline()).layout
    Pipeline().require_fit(layout)
    with pytest.raises(InputError, match="need raw samples"):
        replace(Pipeline(), bins=30).require_fit(layout)
