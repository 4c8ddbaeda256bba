from collections import Counter
from dataclasses import replace
from itertools import accumulate, product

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

STRONG, NO_EFFECT = 12, 10


def plan(seed, **changes):
    return replace(plan_for(seed, "adaptive", PIPELINES["default"]), **changes)


def records(log):
    return [step for step, _ in log if isinstance(step, steps.Record)]


@pytest.fixture(scope="module")
def strong():
    return calibrate(plan(STRONG), SimulatedTrials(population.draw(STRONG)))


def test_a_strong_person_passes_sooner_than_the_paper_can(strong):
    assert strong.finish.outcome == "calibrated"
    assert sum(strong.trial_seconds) < 200
    assert set(strong.trial_seconds) == {4}
    assert true_accuracy(strong.models[strong.finish.model], population.draw(STRONG)) > 0.75


def test_each_step_follows_from_the_answers_alone(strong):
    answers = [answer for _, answer in strong.log]
    for number, (step, _) in enumerate(strong.log):
        assert next_step(plan(STRONG), answers[:number]) == step


def test_a_model_is_checked_only_on_trials_recorded_after_it(strong):
    checks = [step for step, _ in strong.log if isinstance(step, steps.Check)]
    assert len(checks) == sum(test.trials for test in strong.finish.tests) > 0
    assert all(min(check.trials) > check.model for check in checks)


def test_a_person_with_no_effect_is_let_go_before_the_limit():
    run = calibrate(plan(NO_EFFECT), SimulatedTrials(population.draw(NO_EFFECT)))
    assert run.finish.outcome == "not_calibrated"
    assert sum(run.trial_seconds) < 500
    assert {step.task for step in records(run.log)} == set(population.PAPER_TASKS)


def test_the_time_limit_is_kept():
    run = calibrate(plan(NO_EFFECT, limit_s=120), SimulatedTrials(population.draw(NO_EFFECT)))
    assert sum(run.trial_seconds) <= 120
    assert "time limit" in run.finish.reason


def test_a_declined_task_is_not_asked_for_again():
    perform = SimulatedTrials(population.draw(STRONG))

    def supply(request, log):
        return steps.Unavailable("declined") if request.task == "color" else perform(request, log)

    asked = Counter(step.task for step in records(calibrate(plan(STRONG), supply).log))
    assert asked["color"] == 1
    assert len(asked) > 2


@pytest.mark.parametrize(
    ("why", "outcome"), [("declined", "not_calibrated"), ("spent", "out_of_data")]
)
def test_it_ends_when_no_task_can_be_had(why, outcome):
    assert calibrate(plan(0), lambda *_: steps.Unavailable(why)).finish.outcome == outcome


def test_a_returning_person_is_checked_within_a_minute(strong):
    again = plan(STRONG + 1, earlier=strong.models[strong.finish.model].to_json())
    run = calibrate(again, SimulatedTrials(population.draw(STRONG, day=1)))
    assert run.finish.outcome == "calibrated"
    assert sum(run.trial_seconds) < 60


def test_after_a_failed_check_the_search_goes_on_to_other_tasks(strong):
    again = plan(NO_EFFECT, earlier=strong.models[strong.finish.model].to_json(), limit_s=200)
    run = calibrate(again, SimulatedTrials(population.draw(NO_EFFECT)))
    assert set(run.finish.tests[0].pair) == set(again.earlier["pair"])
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
