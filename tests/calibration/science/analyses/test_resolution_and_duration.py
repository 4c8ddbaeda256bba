import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.signal import periodogram, spectrogram
from scipy.stats import ttest_rel
from sklearn.svm import LinearSVC

from calibration.science.analyses import duration, early_pair, resolution
from calibration.science.analyses.parts import Settings
from calibration.science.decoders.estimators import solver_for
from calibration.science.features.binning import bin_edges
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import LabelledTrial, Person, with_shuffled_labels
from devices.signal import NEUROSKY, Kind, Signal
from studies.errors import InputError

FAST = Settings(pipeline="default", bins=(16,))


def person_of(seed, tasks="abc", trials=6, seconds=6, alpha=0.0):
    """Noise, with a 10 Hz rhythm in task b."""
    rng = np.random.default_rng(seed)
    rhythm = alpha * np.sin(2 * np.pi * 10 * np.arange(512 * seconds) / 512)

    def trial(task, number):
        samples = rng.normal(size=len(rhythm)) + rhythm * (task == "b")
        return LabelledTrial(task, f"{task}{number}", Signal.clean(NEUROSKY, samples[:, None]))

    return Person(str(seed), tuple(tasks), tuple(trial(t, i) for i in range(trials) for t in tasks))


def plain_score(person, features_of, train, test):
    def table(trials):
        rows = [features_of(trial.signal.values[:, 0]) for trial in trials]
        return np.concatenate(rows), np.repeat([t.task for t in trials], [len(r) for r in rows])

    svm = LinearSVC(C=100, dual="auto", random_state=0).fit(*table(person.trials[train]))
    return svm.score(*table(person.trials[test]))


def plain_spectra(samples):
    return np.log10(spectrogram(samples, 512, "hann", 2048, 2048 - 256)[2][1:].T)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_resolution_at_1024_bins_equals_scipy_and_scikit_learn():
    person = person_of(0, "ab", alpha=0.1)
    row = resolution.row(person, Settings(bins=(1024,)), {})
    assert resolution.held_out(row) == plain_score(person, plain_spectra, slice(6), slice(6, None))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_duration_at_1024_bins_equals_scipy_and_scikit_learn():
    person = person_of(1, "ab", trials=10, seconds=5, alpha=0.2)
    row = duration.row(person, Settings(bins=(1024,)), {})

    def middle_second(samples):
        return np.log10(periodogram(samples[1024:1536], 512, "hann")[1][None, 1:])

    later = slice(10, None)
    assert row["length"]["1"]["1024"]["later"] == plain_score(
        person, middle_second, slice(10), later
    )
    after_10_s = row["training"]["10"]["1024"]
    assert after_10_s["later"] == plain_score(person, plain_spectra, slice(4), later)
    cut = [replace(t, signal=t.signal.cut(0, 2048)) for t in person.trials[later]]
    openings = replace(person, trials=(*person.trials[:10], *cut))
    assert after_10_s["first_reading"] == plain_score(openings, plain_spectra, slice(4), later)
    assert list(row["length"]) == ["0.5", "1", "2", "3", "4"]
    assert list(row["training"]) == ["5", "10", "20"]


@pytest.mark.parametrize("analysis", [resolution, duration])
def test_a_real_effect_is_found_and_shuffled_labels_give_chance(analysis):
    people = [person_of(seed, trials=8, seconds=5, alpha=1) for seed in range(24)]
    true = analysis.row(people[0], FAST, {})
    assert "b" in true["pair"]
    assert analysis.held_out(true) == analysis.chance(people[0], FAST, {}) > 0.9
    rows = [analysis.row(with_shuffled_labels(person, 0), FAST, {}) for person in people]
    scores = [[analysis.held_out(row) for row in rows]]
    if analysis is duration:
        scores.append([row["length"]["2"]["16"]["later"] for row in rows])
        scores.append([row["training"]["20"]["16"]["first_reading"] for row in rows])
    assert np.mean(scores, axis=1) == pytest.approx(0.5, abs=0.1)


def test_later_trials_take_no_part_in_the_choice_of_the_pair():
    for seed in range(6):
        quiet, loud = person_of(seed), person_of(seed, alpha=5)
        mixed = replace(quiet, trials=quiet.trials[:9] + loud.trials[9:])
        assert (
            early_pair.choose(mixed, Pipeline()).pair == early_pair.choose(quiet, Pipeline()).pair
        )


@pytest.mark.parametrize("bins", [1, 7, 100, 256, 1000, 1024])
def test_equal_width_bins_cover_every_value_once_and_differ_by_one_at_most(bins):
    widths = np.diff(bin_edges(1024, bins, "equal"))
    assert (len(widths), widths.sum()) == (bins, 1024)
    assert np.ptp(widths) <= 1


def test_the_pipeline_bins_in_equal_widths_when_asked():
    trial = person_of(0).trials[0].signal
    power = 10 ** plain_spectra(trial.values[:, 0])
    expected = np.log10(power.reshape(-1, 16, 64).mean(axis=-1))
    assert Pipeline(bins=16, spacing="equal").features(trial) == pytest.approx(expected)


@pytest.mark.parametrize("width", [19, 20, 21])
def test_the_solver_named_is_the_one_that_scikit_learn_takes(width):
    features, labels = np.random.default_rng(0).normal(size=(20, width)), np.arange(20) % 2
    named, auto = (
        LinearSVC(C=0.1, dual=dual, random_state=0).fit(features, labels).coef_
        for dual in (solver_for(features).startswith("dual"), "auto")
    )
    assert np.array_equal(named, auto)


def stored_as(person, kind):
    pipeline = Pipeline()
    hz = tuple(np.arange(1, 1025) / 4)
    layout = replace(NEUROSKY, kind=kind, window_samples=2048, hop_samples=256, frequencies_hz=hz)

    def stored(raw):
        last = pipeline.clean_starts(raw) + 2047
        return replace(raw, layout=layout, values=pipeline.power(raw), row_last=last)

    return replace(person, trials=tuple(replace(t, signal=stored(t.signal)) for t in person.trials))


def test_stored_spectra_give_the_same_resolution_as_raw_samples():
    person, settings = person_of(0), Settings(bins=(4,))
    spectra = stored_as(person, Kind.SPECTRA)
    assert resolution.row(spectra, settings, {}) == resolution.row(person, settings, {})


@pytest.mark.parametrize(
    ("analysis", "person", "reason"),
    [
        (resolution, stored_as(person_of(0), Kind.BINS), "only bins"),
        (duration, stored_as(person_of(0), Kind.BINS), "only bins"),
        (duration, stored_as(person_of(0), Kind.SPECTRA), "only spectra"),
        (resolution, person_of(0, "a"), "two tasks"),
        (resolution, person_of(0, trials=3), "4 separately recorded trials"),
        (duration, person_of(0, seconds=3), "clean 4 s window"),
    ],
)
def test_people_who_cannot_be_analysed_are_left_out_with_the_reason(analysis, person, reason):
    with pytest.raises(InputError, match=reason):
        analysis.row(person, Settings(), {})


def report_of(analysis, count, settings):
    people = [person_of(seed, alpha=0.15) for seed in range(count)]
    rows = [analysis.row(person, settings, {}) for person in people]
    if analysis is resolution:
        rows = [r | resolution.time(p, settings) for r, p in zip(rows, people, strict=True)]
    report = {"subjects": rows, "summary": analysis.summary(rows, settings)}
    return json.loads(json.dumps(report, allow_nan=False))


def test_the_summary_agrees_with_scipy_and_numpy():
    report = report_of(resolution, 3, Settings(pipeline="default", bins=(256, 4, 40)))
    summary, rows = report["summary"], report["subjects"]
    assert list(summary["bins"]) == ["4", "40", "256"]
    assert summary["bins"]["40"]["bytes"] == 160
    assert summary["bins"]["256"]["solvers"] == {"dual coordinate descent": 3}
    fit_ms = [point["fit_ms"] for point in summary["bins"].values()]
    slope = np.polyfit(np.log([4, 40, 256]), np.log(fit_ms), 1)[0]
    assert summary["log_time_on_log_bins"]["slope"] == pytest.approx(slope)
    assert summary["fit_speed_up"]["of_means"] == pytest.approx(fit_ms[2] / fit_ms[1])
    log = [row["bins"]["40"]["later"] for row in rows]
    equal = [row["variants"]["equal_width"]["later"] for row in rows]
    test = summary["comparisons"]["equal_width"]["later"]
    assert test["p"] == pytest.approx(ttest_rel(log, equal).pvalue)


@pytest.mark.parametrize("analysis", [resolution, duration])
@pytest.mark.parametrize(("count", "bins"), [(1, (16,)), (2, (4, 40, 64))])
def test_tables_are_whole_and_figures_have_labelled_axes(analysis, count, bins):
    for section in analysis.sections(report_of(analysis, count, replace(FAST, bins=bins))):
        assert all(len(row) == len(section.columns) for row in section.rows)
        if section.draw:
            figure = Figure(figsize=section.size_inches, layout="constrained")
            section.draw(figure)
            assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)
