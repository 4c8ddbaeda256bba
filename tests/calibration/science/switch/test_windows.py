from dataclasses import replace

import numpy as np
import pytest

from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Model
from calibration.science.features.artefacts import flags_in
from calibration.science.switch.view import LiveView, push_all
from calibration.science.switch.windows import LiveWindows
from devices.simulator import population


@pytest.mark.parametrize("step", [128, 100, 3000])
def test_views_in_a_batch_show_what_each_would_alone(step):
    pipelines = [PIPELINES["default"]] * 2 + [
        PIPELINES["paper"],
        replace(PIPELINES["paper"], average="mean"),
    ]
    signals = [population.draw(seed).perform(None, 18, 0) for seed in range(4)]
    signals[0].contact[2800:2900] = 80
    signals[1] = replace(signals[1], gaps=np.array([4000]))
    alone, batched = ([LiveView(p) for p in pipelines] for _ in "ab")
    for view in alone + batched:
        view.model = Model(view.pipeline, ("a", "b"), np.linspace(-0.1, 0.1, view.pipeline.bins), 0)
    switches = []
    for start in range(0, 9000, step):
        new = [signal.cut(start, start + step) for signal in signals]
        for view, part, ours in zip(
            alone, new, push_all(list(zip(batched, new, strict=True))), strict=True
        ):
            theirs = view.push(part)
            switches.append(theirs["switch"])
            assert ours["switch"] == pytest.approx(theirs["switch"])
            for key in ("sample", "contact", "flags", "trace", "bins"):
                assert ours[key] == theirs[key]
    assert None in switches
    assert any(switches)


@pytest.mark.parametrize("name", ["default", "paper", "imagery-lda"])
@pytest.mark.parametrize("step", [128, 100, 3000])
def test_live_windows_are_the_stored_signals_however_it_is_cut(name, step):
    pipeline, signal = PIPELINES[name], population.draw(0).perform(None, 18, 0)
    signal.contact[2800:2900] = 80
    signal = replace(signal, gaps=np.array([6000]))
    live = LiveWindows(pipeline)
    found = [w for at in range(0, len(signal), step) for w in live.push(signal.cut(at, at + step))]
    clean, starts = [w for w in found if w.row is not None], pipeline.clean_starts(signal)
    assert [w.start for w in clean] == starts.tolist()
    assert np.allclose([w.row for w in clean], pipeline.rows_at(signal, starts))
    assert [w.flags for w in found] == flags_in(signal, pipeline).tolist()
