from dataclasses import replace

import numpy as np
import pytest

from calibration.science.decoders.model import Model
from calibration.science.features.log_bins import PIPELINES
from calibration.science.switch.live_batch import BatchedView, push_all
from calibration.science.switch.view import LiveView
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
    alone, batched = ([kind(p) for p in pipelines] for kind in (LiveView, BatchedView))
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
            on_grid = part.stop % view.pipeline.hop(part.layout) == 0
            for key in ("sample", "contact", "flags", "trace", *(["bins"] if on_grid else [])):
                assert ours[key] == theirs[key]
    assert None in switches
    assert any(switches)
