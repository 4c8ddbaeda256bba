from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import spectrogram
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from calibration.science.decoders.estimators import LogBinner, PairSVM
from calibration.science.features import spectra
from calibration.science.features.binning import bin_edges, bin_values, log_bins
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols.plan import Plan
from devices.signal import NEUROSKY, Layout, Signal
from studies.errors import InputError


def noise(seconds, layout=NEUROSKY):
    shape = (layout.samples_in(seconds), len(layout.channels))
    return Signal.clean(layout, np.random.default_rng(0).normal(900, 30, shape))


@pytest.mark.parametrize(("rate", "values"), [(100, 200), (250, 500), (512, 1024), (2048, 1024)])
def test_spectra_equal_scipys(rate, values):
    signal = noise(10, Layout(rate, ("a", "b"), "uV"))
    window, hop = 4 * rate, rate // 2
    starts = spectra.window_starts(0, len(signal), window, hop)
    hz, _, theirs = spectrogram(signal.values.T, rate, "hann", window, window - hop)

    ours = spectra.power_spectra(signal.values, starts, window, rate)

    assert ours.shape == (13, 2, values)
    np.testing.assert_allclose(ours, theirs.transpose(2, 0, 1)[..., 1 : values + 1], rtol=1e-6)
    np.testing.assert_allclose(spectra.frequencies_hz(rate, window), hz[1 : values + 1])


def test_a_bin_is_the_mean_or_the_median_of_its_values():
    assert bin_values(np.array([4.0, 4, 5, 5]), 1).tolist() == [4.5]
    assert bin_values(np.array([1.0, 2, 90]), 1, "median").tolist() == [2]


@given(st.integers(1, 1024), st.integers(1, 1024))
def test_each_value_is_in_one_bin_and_bins_never_narrow(n_values, n_bins):
    edges = bin_edges(n_values, n_bins)
    widths = np.diff(edges)
    assert (edges[0], edges[-1], len(widths)) == (0, n_values, min(n_values, n_bins))
    assert widths.min() >= 1
    assert (np.diff(widths) >= 0).all()


def test_as_many_bins_as_values_change_nothing():
    power = np.random.default_rng(0).random((3, 1024)) + 0.1
    np.testing.assert_array_equal(log_bins(power, 1024), np.log10(power))


def test_a_flat_line_gives_finite_features():
    flat = Signal.clean(NEUROSKY, np.full((5120, 1), 38))
    assert np.isfinite(Pipeline().features(flat)).all()


@given(st.integers(0, 5119), st.integers(1, 5119))
def test_no_window_holds_poor_contact_or_spans_a_gap(poor, gap):
    signal = noise(10)
    signal.contact[poor] = 26
    expected = [
        start
        for start in range(0, 3073, 256)
        if not start <= poor < start + 2048 and not start < gap < start + 2048
    ]
    assert Pipeline().clean_starts(replace(signal, gaps=np.array([gap]))).tolist() == expected


@pytest.mark.parametrize(("name", "average"), [("mean", np.mean), ("median", np.median)])
def test_averaging_takes_the_middle_of_the_trial(name, average):
    signal = noise(10)
    middle = spectra.power_spectra(signal.values, np.arange(1024, 2049, 256), 2048, 512)
    features = Pipeline(average=name, average_s=6).features(signal)
    np.testing.assert_allclose(features, log_bins(average(middle, axis=0), 100))


def test_trials_shorter_than_the_window_are_refused():
    with pytest.raises(InputError, match="shorter than the 4 s window"):
        Plan({"a": 10, "b": 3}, protocol="opportunistic", pipeline=Pipeline())
    with pytest.raises(InputError, match="last 4 s, which is shorter than the 5 s window"):
        Plan({"a": 10, "b": 10}, protocol="adaptive", short_s=4, pipeline=Pipeline(window_s=5))


def test_the_svm_is_scikit_learns():
    rng = np.random.default_rng(0)
    features, labels = rng.normal(size=(200, 5)), rng.choice(["a", "b"], 200)
    theirs = LinearSVC(C=100, dual="auto").fit(features, labels).decision_function(features)
    np.testing.assert_allclose(PairSVM().fit(features, labels).decision_function(features), theirs)


@parametrize_with_checks([LogBinner(), LogBinner(2, "median"), PairSVM()])
def test_estimators_pass_scikit_learns_checks(estimator, check):
    check(estimator)
