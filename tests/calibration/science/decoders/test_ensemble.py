import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pyriemann.tangentspace import tangent_space
from scipy.signal import csd

from calibration.science import compact
from calibration.science.decoders import PIPELINES, ensemble, evaluation, pooled
from calibration.science.decoders.adaptation import relearned
from calibration.science.decoders.model import Example, Model, decoder_of, fit
from calibration.science.features import ensemble as views
from calibration.science.features import spectra
from calibration.science.switch.windows import LiveWindows, push_all
from devices.signal import Kind, Layout, Signal
from devices.wire import Description

ENSEMBLE, DEFAULT = PIPELINES["ensemble"], PIPELINES["default"]
PAIR = ("a", "b")
TWO = Layout(128.0, ("left", "right"), "uV")


def trial(rng, side=0, effect=None, channels=4, rate_hz=128.0, seconds=4):
    """Noise. `effect` names the only view that the second side is meant to differ in."""
    layout = Layout(rate_hz, tuple(f"c{n}" for n in range(channels)), "uV")
    x = rng.normal(size=(layout.samples_in(seconds), channels))
    if effect == "covariances":  # each channel's spectrum is the same on both sides
        x[:, -1] = 0.8 * (2 * side - 1) * x[:, -2] + 0.6 * x[:, -1]
    if effect == "peaks":  # both rhythms lie within one log bin
        time_s = np.arange(len(x))[:, None] / rate_hz
        x += np.sin(2 * np.pi * (41.5 + side) * time_s + rng.uniform(0, 7))
    return Signal.clean(layout, 10 * x)


def trials(seed, count, effect=None, **shape):
    rng = np.random.default_rng(seed)
    return [(PAIR[side], trial(rng, side, effect, **shape)) for side in [0, 1] * count]


def examples(made, pipeline=ENSEMBLE):
    return [Example.of(task, x, str(n), pipeline) for n, (task, x) in enumerate(made)]


def compacted(signal):
    raw = Description(signal.layout, "float32")
    return compact.Compactor(compact.settings_of(ENSEMBLE), raw)(signal)


def as_spectra(signal):
    starts, hz = ENSEMBLE.clean_starts(signal), tuple(spectra.frequencies_hz(128, 256))
    layout = replace(
        signal.layout, kind=Kind.SPECTRA, window_samples=256, hop_samples=32, frequencies_hz=hz
    )
    rows = {"row_last": starts + 255, "row_flags": 0 * starts}
    return replace(signal, layout=layout, values=ENSEMBLE.power(signal), **rows)


def test_the_covariances_are_scipys_cross_spectra_in_pyriemanns_tangent_space():
    signal = trial(np.random.default_rng(0), 1, "covariances", seconds=2)
    x = signal.values.T
    hz, cross = csd(x[:, None], x[None], 128, "hann", 256)
    edges = zip(views.BAND_EDGES_HZ, views.BAND_EDGES_HZ[1:], strict=False)
    bands = [cross[..., (hz >= low) & (hz < high)].real.sum(axis=-1) for low, high in edges]
    ridged = np.array([band + views.RIDGE * np.trace(band) / 4 * np.eye(4) for band in bands])
    (row,) = ENSEMBLE.features(signal)
    theirs = tangent_space(ridged, np.eye(4), metric="logeuclid")
    assert row[views.columns(len(row), 4)["covariances"]] == pytest.approx(theirs.ravel())


@pytest.mark.parametrize(
    ("effect", "channels"), [("peaks", 1), ("covariances", 2), ("covariances", 7)]
)
def test_it_finds_the_view_that_holds_the_effect_and_decides_near_one(effect, channels):
    early, late = (trials(seed, 10, effect, channels=channels) for seed in (1, 2))
    coarse = replace(ENSEMBLE, bins=10)
    model = fit(coarse, PAIR, examples(early, coarse))
    margins = [model.margins(example).mean() for example in examples(late, coarse)]
    assert ensemble.view_shares(coarse, PAIR, examples(early, coarse))[effect] > 0.8
    assert min(margins) > 0
    assert np.mean(margins) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("count", [2, 3, 7])
def test_cross_validation_equals_weighing_and_fitting_without_each_fold(count, monkeypatch):
    made = examples(trials(count, count))
    sides = [
        evaluation.Folds({e: n for n, e in enumerate(made[side::2])}, count) for side in (0, 1)
    ]
    afresh = [
        fit(ENSEMBLE, PAIR, [e for n, e in enumerate(made) if n // 2 != at]).margins(example)
        for side in sides
        for example, at in side.fold_of.items()
    ]
    monkeypatch.setattr(ensemble, "MAX_VALUES", 20_000)
    nested = decoder_of(ENSEMBLE).held_out(ENSEMBLE, PAIR, made, sides)
    assert nested == pytest.approx(np.concatenate(afresh), abs=1e-6)


def test_on_noise_its_cross_validation_is_not_above_chance():
    scores = [evaluation.by_trial(ENSEMBLE, PAIR, examples(trials(n, 8))) for n in range(20)]
    assert np.mean(scores) < 0.5 + 3 * np.std(scores) / 20**0.5


def test_with_bins_alone_or_no_trial_to_spare_it_decides_as_the_default_does():
    made = trials(3, 4, "peaks")
    for some in ([(task, compacted(x)) for task, x in made], made[:2]):
        ours, theirs = (
            fit(p, PAIR, examples(some, p)).decide(p.features(some[0][1]))
            for p in (ENSEMBLE, DEFAULT)
        )
        assert ours == pytest.approx(theirs)


def test_spectra_give_the_same_bins_and_peaks_as_their_samples_and_no_covariances():
    signal = trial(np.random.default_rng(4))
    whole, part = ENSEMBLE.features(signal), ENSEMBLE.features(as_spectra(signal))
    stop = views.columns(whole.shape[1], 4)["peaks"].stop
    assert part[:, :stop] == pytest.approx(whole[:, :stop])
    assert not part[:, stop:].any()


def test_a_model_of_raw_samples_carries_over_to_a_visit_in_compact_mode():
    def louder(made):
        return [
            (task, replace(x, values=x.values.cumsum(axis=0) if task == "b" else x.values))
            for task, x in made
        ]

    model = fit(ENSEMBLE, PAIR, examples(louder(trials(5, 6))))
    today = examples([(task, compacted(x)) for task, x in louder(trials(6, 4))])
    moved = relearned(Model.from_json(json.loads(json.dumps(model.to_json()))), today[:4])
    sides = [np.mean([moved.decide(e.features) for e in today[4 + s :: 2]]) for s in (0, 1)]
    assert evaluation.accuracy(moved, today[4:]) == 1
    assert sum(sides) == pytest.approx(0, abs=0.1)


def test_a_pooled_model_is_that_of_the_log_bins():
    people = [trials(seed, 2, "peaks") for seed in range(3)]
    ours, theirs = (
        pooled.pool(p, PAIR, [examples(made, p) for made in people])[0].decide(
            p.features(people[0][0][1])
        )
        for p in (ENSEMBLE, DEFAULT)
    )
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("form", [lambda signal: signal, compacted, as_spectra])
def test_live_rows_of_several_streams_at_once_are_the_offline_rows(form):
    signals = [form(x) for _, x in trials(7, 2)]
    live, found = [LiveWindows(ENSEMBLE) for _ in signals], [[] for _ in signals]
    for at in range(0, 512, 50):
        batch = [(w, x.cut(at, at + 50)) for w, x in zip(live, signals, strict=True)]
        for rows, windows in zip(found, push_all(batch), strict=True):
            rows += [window.row for window in windows]
    for rows, signal in zip(found, signals, strict=True):
        assert np.array(rows) == pytest.approx(ENSEMBLE.features(signal))


def test_flat_and_copied_channels_among_128_give_finite_decisions():
    made = trials(8, 3, "peaks", channels=128, seconds=2.5)
    for _, signal in made:
        signal.values[:, :5] = 0
        signal.values[:, 9] = signal.values[:, 8]
    assert evaluation.by_trial(ENSEMBLE, PAIR, examples(made)) > 0.9
    flat = examples(
        [(task, replace(x, values=0 * x.values[:, :2], layout=TWO)) for task, x in made]
    )
    assert fit(ENSEMBLE, PAIR, flat).decide(flat[0].features) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("channels", "rate_hz", "settings"),
    [
        (1, 512.0, {}),
        (4, 256.0, {"bins": 12, "bin_statistic": "median", "window_s": 3.3, "hop_s": 0.4}),
        (6, 100.0, {"bins": 1024, "window_s": 0.25}),
        (3, 250.0, {"average": "mean"}),
        (2, 250.0, {"average": "median"}),
    ],
)
def test_the_manuals_recipe_applies_a_model_file(channels, rate_hz, settings):
    pipeline = replace(ENSEMBLE, **settings)
    made = trials(9, 3, channels=channels, rate_hz=rate_hz)
    model, signal = fit(pipeline, PAIR, examples(made, pipeline)), made[0][1]
    # Every view must count, whatever shares this noise gave.
    model = replace(model, weights=np.random.default_rng(0).normal(size=len(model.weights)))
    layout = signal.layout
    file = {"rate_hz": rate_hz, "intercept": model.intercept, "pair": PAIR}
    file |= {"window_samples": pipeline.window(layout), "hop_samples": pipeline.hop(layout)}
    file |= pipeline.describe(layout) | decoder_of(pipeline).describe(model, layout)
    names = {"model": json.loads(json.dumps(file)), "x": signal.values}
    text = (Path(__file__).parents[4] / "docs/developer/model-files.md").read_text()
    for heading in ("Log bins", "Ensemble"):
        exec(re.search(rf"## {heading}.*?```python\n(.*?)```", text, re.DOTALL)[1], names)
    assert names["values"] == pytest.approx(model.decide(pipeline.features(signal)))
