from collections import Counter
from dataclasses import replace
from itertools import accumulate, count, islice, product
from statistics import fmean, median

import numpy as np
import pytest
from scipy.stats import binom

from calibration.science.analyses.simulated import plan_for, true_accuracy
from calibration.science.decoders import PIPELINES
from calibration.science.protocols import sequential_test, steps
from calibration.science.protocols.engine import Walk, calibrate, next_step
from calibration.science.protocols.sequential_test import SequentialTest, confidence_sequence
from calibration.science.protocols.trial_supply import SimulatedTrials
from devices.simulator import population
from devices.simulator.extremes import unmistakable, unvarying

# A claim about people is tested on this many, taken as they come.
PEOPLE, MOST = 20, 0.75


def plan(seed, **changes):
    return replace(plan_for(seed, "adaptive", PIPELINES["default"]), **changes)


def records(log):
    return [step for step, _ in log if isinstance(step, steps.Record)]


def run_of(person, **changes):
    return calibrate(plan(person.seed + person.day, **changes), SimulatedTrials(person))


def model_of(run):
    return run.models[run.finish.model]


def has_passed(run):
    return run.finish.outcome == "calibrated"


def median_seconds(runs):
    return median(sum(run.trial_seconds) for run in runs)


@pytest.fixture(scope="module")
def strong():
    """The run of each of the population's first strong people."""
    seeds = (seed for seed in count() if population.group_of(seed) == "strong")
    return {person: run_of(person) for person in map(population.draw, islice(seeds, PEOPLE))}


@pytest.fixture(scope="module")
def passed(strong):
    return {person: run for person, run in strong.items() if has_passed(run)}


def test_most_strong_people_pass_and_sooner_than_the_paper_can(strong, passed):
    assert len(passed) >= MOST * PEOPLE
    assert median_seconds(strong.values()) < 200
    assert {seconds for run in strong.values() for seconds in run.trial_seconds} == {4}


def test_the_median_model_that_passes_is_better_than_the_threshold(passed):
    assert median(true_accuracy(model_of(run), who) for who, run in passed.items()) > 0.75


def test_each_step_follows_from_the_answers_alone(strong):
    for person, run in islice(strong.items(), 5):
        answers = [answer for _, answer in run.log]
        for number, (step, _) in enumerate(run.log):
            assert next_step(plan(person.seed), answers[:number]) == step


def test_a_model_is_checked_only_on_trials_recorded_after_it(passed):
    for run in passed.values():
        checks = [step for step, _ in run.log if isinstance(step, steps.Check)]
        assert len(checks) == sum(test.trials for test in run.finish.tests) > 0
        assert all(min(check.trials) > check.model for check in checks)


def test_people_with_no_effect_seldom_pass_and_most_are_let_go_before_the_limit():
    runs = [run_of(population.without_effect(population.draw(seed))) for seed in range(PEOPLE)]
    assert sum(map(has_passed, runs)) <= binom.ppf(0.99, PEOPLE, 0.05)
    assert median_seconds(runs) < 500


def test_every_task_is_tried_when_no_pair_is_worth_a_test():
    run = run_of(unvarying(0))
    assert (run.finish.outcome, run.finish.tests) == ("not_calibrated", ())
    assert {step.task for step in records(run.log)} == set(population.PAPER_TASKS)


def test_the_time_limit_is_kept():
    run = run_of(unvarying(0), limit_s=80)
    assert sum(run.trial_seconds) <= 80
    assert "time limit" in run.finish.reason


def test_a_declined_task_is_not_asked_for_again():
    perform = SimulatedTrials(unmistakable(0))

    def supply(request, log):
        return steps.Unavailable("declined") if request.task == "color" else perform(request, log)

    asked = Counter(step.task for step in records(calibrate(plan(0), supply).log))
    assert asked["color"] == 1
    assert len(asked) > 2


@pytest.mark.parametrize(
    ("why", "outcome"), [("declined", "not_calibrated"), ("spent", "out_of_data")]
)
def test_it_ends_when_no_task_can_be_had(why, outcome):
    assert calibrate(plan(0), lambda *_: steps.Unavailable(why)).finish.outcome == outcome


def test_most_returning_people_pass_again_and_half_within_a_minute(passed):
    runs = [
        run_of(replace(who, day=1), earlier=model_of(run).to_json()) for who, run in passed.items()
    ]
    assert fmean(map(has_passed, runs)) >= MOST
    assert median_seconds(runs) < 60


def test_after_a_failed_check_the_search_goes_on_to_other_tasks():
    earlier = model_of(run_of(unmistakable(0)))
    run = run_of(unvarying(0), earlier=earlier.to_json())
    assert set(run.finish.tests[0].pair) == set(earlier.pair)
    assert len({step.task for step in records(run.log)}) > 2


def passes_by_luck(seed):
    """The worst case: scores always look perfect, and the model is sure of a side that drifts."""
    walk, rng, task = Walk(plan(seed)), np.random.default_rng([seed, 9]), None
    heard, pair = rng.choice([-9.0, 9.0]), None
    while not isinstance(step := walk.step, steps.Finish):
        if isinstance(step, steps.Record):
            task = step.task
            walk.answer(steps.Recorded(4))
        elif isinstance(step, steps.Score):
            walk.answer(steps.Scored((1.0,) * len(step.pairs)))
        elif isinstance(step, steps.Fit):
            pair = step.pair
            walk.answer(steps.Fitted())
        else:
            heard *= -1 if rng.random() < 0.2 else 1
            walk.answer(steps.Checked((0,), (1,), (heard if task == pair[1] else -heard,)))
    return step.outcome == "calibrated"


def test_all_rounds_together_keep_to_the_false_pass_budget():
    passed = sum(map(passes_by_luck, range(1000)))
    assert 0 < passed <= binom.ppf(0.99, 1000, 0.05)


def test_the_evidence_gains_nothing_on_average_whatever_is_heard():
    heard = np.random.default_rng(0).normal(size=10)
    total = 0
    for coins in product((0, 1), repeat=len(heard)):
        test = SequentialTest()
        for coin, value in zip(coins, heard, strict=True):
            side = coin if test.forced_side is None else test.forced_side
            test.note(side, value if side else -value)
        assert abs(test.counts[0] - test.counts[1]) <= sequential_test.MAX_IMBALANCE
        total += test.evidence
    assert total / 2 ** len(heard) == pytest.approx(1)


@pytest.mark.parametrize("truth", [0.5, 0.75, 0.95])
def test_the_interval_holds_at_every_look_at_once(truth):
    intervals = {
        (k, n): confidence_sequence(k, n, 0.05) for n in range(1, 25) for k in range(n + 1)
    }
    missed = sum(
        any(
            not intervals[k, n][0] <= truth <= intervals[k, n][1]
            for n, k in enumerate(accumulate(run), 1)
        )
        for run in (np.random.default_rng(1).random((2000, 24)) < truth).astype(int).tolist()
    )
    assert missed / 2000 <= 0.05
    assert intervals[24, 24][0] > 0.75
