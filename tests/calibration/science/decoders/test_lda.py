import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from calibration.science.analyses import drift
from calibration.science.decoders import PIPELINES, evaluation
from calibration.science.decoders.adaptation import recentred, relearned
from calibration.science.decoders.estimators import PairLDA
from calibration.science.decoders.model import Example, fit
from calibration.science.people import people_in
from devices.readers import ReadOptions, read_recordings
from devices.signal import NEUROSKY, Signal

LDA = PIPELINES["default"]


def trials(seed, count, channels=1, effect=0.0, shift=0.0):
    rng = np.random.default_rng(seed)
    made = []
    for number in range(count):
        for side, task in enumerate("ab"):
            features = rng.normal(size=(9, 12 * channels))
            features[:, -1] += effect * side + shift
            made.append(Example(task, features, f"{task}{number}", channels))
    return made


def stacked(examples):
    return np.concatenate([e.features for e in examples]), np.repeat([e.task for e in examples], 9)


@parametrize_with_checks([PairLDA()])
def test_the_decoder_is_a_scikit_learn_estimator(estimator, check):
    check(estimator)


def test_the_fit_from_sums_decides_as_scikit_learns_lda_does():
    examples = trials(0, 6, effect=1)
    features, labels = stacked(examples)
    relative = features - features.mean(axis=1, keepdims=True)
    theirs = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5).fit(relative, labels)
    ratio = fit(LDA, ("a", "b"), examples).decide(features) / theirs.decision_function(relative)
    assert ratio == pytest.approx(np.full(len(ratio), abs(ratio[0])))


@pytest.mark.parametrize(("count", "channels"), [(2, 1), (10, 1), (5, 4)])
def test_leaving_trials_out_of_the_sums_equals_fitting_again(count, channels):
    examples = trials(1, count, channels, effect=0.7)
    features, labels = stacked(examples)
    folds = PredefinedSplit(np.repeat(np.arange(count) % 7, 18))
    predicted = cross_val_predict(PairLDA(channels=channels), features, labels, cv=folds)
    assert evaluation.by_trial(LDA, ("a", "b"), examples) == np.mean(predicted == labels)


def test_an_effect_on_one_of_many_channels_is_found():
    model = fit(LDA, ("a", "b"), trials(2, 8, channels=16, effect=6))
    assert evaluation.accuracy(model, trials(3, 8, channels=16, effect=6)) > 0.95


def test_there_is_an_output_four_times_a_second_and_loudness_does_not_move_it():
    samples = np.random.default_rng(0).normal(size=(6 * 512, 1))
    quiet, loud = (LDA.features(Signal.clean(NEUROSKY, samples * gain)) for gain in (1, 30))
    model = fit(LDA, ("a", "b"), [Example("a", quiet[:8], "a"), Example("b", quiet[8:], "b")])
    assert len(quiet) == 1 + 4 * 4
    assert model.decide(loud) == pytest.approx(model.decide(quiet))


def test_adapting_wins_back_what_a_shift_has_cost():
    model = fit(LDA, ("a", "b"), trials(4, 8, effect=4))
    seen, unseen = (trials(seed, 5, effect=4, shift=3) for seed in (5, 6))
    frozen = evaluation.accuracy(model, unseen)
    assert evaluation.accuracy(relearned(model, seen), unseen) > frozen + 0.25
    assert evaluation.accuracy(recentred(model, stacked(seen)[0]), unseen) > frozen + 0.1


def test_no_policy_has_seen_the_first_round_that_it_is_scored_on():
    scored = drift.simulated_row(12, LDA)["trials"]
    differs = [len({trial[policy] for policy in drift.POLICIES}) > 1 for trial in scored]
    assert not any(differs[:10])
    assert any(differs)


def test_the_default_pipeline_is_level_with_the_papers_on_both_real_sets(data):
    sets = {
        "mindwave-tasks": ReadOptions(tasks=("breath", "song", "hear", "face", "cube")),
        "forehead": ReadOptions(rate_hz=250),
    }
    means = []
    for name, options in sets.items():
        gains = [
            later(person, LDA) - later(person, PIPELINES["paper"])
            for person in people_in(read_recordings(data / name, options), PIPELINES["paper"])
        ]
        means.append(np.mean(gains))
        assert means[-1] > -2 * np.std(gains, ddof=1) / len(gains) ** 0.5
    assert np.mean(means) >= 0


def later(person, pipeline):
    examples = [Example.of(t.task, t.signal, t.group, pipeline) for t in person.trials]
    return evaluation.later(pipeline, person.tasks, examples).accuracy
