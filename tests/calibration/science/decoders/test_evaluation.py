import json

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.svm import LinearSVC

from calibration.science.decoders import evaluation
from calibration.science.decoders.model import Example, Model, fit
from calibration.science.features.log_bins import Pipeline
from devices.signal import NEUROSKY, Signal

PAPER = Pipeline()


def noise_trials(seed, tasks, count):
    rng = np.random.default_rng(seed)
    return [
        Example(task, PAPER.features(Signal.clean(NEUROSKY, rng.normal(size=(5120, 1)))), task + i)
        for task in tasks
        for i in map(str, range(count))
    ]


def test_by_trial_equals_scikit_learns_cross_validation():
    examples = noise_trials(0, "ab", 10)
    features = np.concatenate([example.features for example in examples])
    labels = np.repeat([example.task for example in examples], 13)
    folds = PredefinedSplit(np.repeat(np.tile(np.arange(10) % 7, 2), 13))
    predicted = cross_val_predict(LinearSVC(C=100, dual="auto"), features, labels, cv=folds)
    assert evaluation.by_trial(PAPER, ("a", "b"), examples) == np.mean(predicted == labels)


def test_on_noise_later_is_at_chance_while_shuffled_windows_are_inflated():
    people = [noise_trials(seed, "abc", 8) for seed in range(12)]
    later = np.mean([evaluation.later(PAPER, "abc", person).accuracy for person in people])
    assert later == pytest.approx(0.5, abs=0.06)
    assert evaluation.shuffled_windows(PAPER, ("a", "b"), people[0], 0) > 0.75


def test_later_trials_take_no_part_in_the_choice():
    examples = noise_trials(1, "abc", 6)
    chosen = evaluation.later(PAPER, "abc", examples).pair
    (unchosen,) = set("abc") - set(chosen)
    for example in examples:
        if example.task == unchosen and example.group[1] >= "3":
            example.features[:] += 5
    assert evaluation.later(PAPER, "abc", examples).pair == chosen


def test_pieces_of_one_recording_cannot_be_cross_validated():
    pieces = [Example(e.task, e.features, e.task) for e in noise_trials(0, "ab", 4)]
    with pytest.raises(ValueError, match="two trials"):
        evaluation.by_trial(PAPER, ("a", "b"), pieces)


@pytest.mark.parametrize(("correct", "trials"), [(0, 8), (6, 8), (8, 8), (33, 40)])
def test_the_interval_is_scipys_wilson_interval(correct, trials):
    theirs = binomtest(correct, trials).proportion_ci(method="wilson")
    assert evaluation.wilson_interval(correct / trials, trials) == pytest.approx(theirs, abs=1e-6)


def test_a_model_decides_the_same_after_a_trip_through_json():
    examples = noise_trials(0, "ab", 3)
    model = fit(PAPER, ("b", "a"), examples)
    again = Model.from_json(json.loads(json.dumps(model.to_json())))
    assert again.pipeline == PAPER
    assert (
        again.decide(examples[0].features).tolist() == model.decide(examples[0].features).tolist()
    )
    assert (again.decide(examples[0].features) > 0).all()
