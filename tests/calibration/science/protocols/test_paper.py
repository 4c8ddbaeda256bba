import json
from collections import Counter

import numpy as np

from calibration.science.people import LabelledTrial, Person
from calibration.science.protocols import steps
from calibration.science.protocols.engine import Walk, calibrate, next_step
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.trial_supply import (
    RecordedTrials,
    SimulatedTrials,
    reuses_test_trials,
)
from devices.signal import NEUROSKY, Signal
from devices.simulator import population

TASKS = dict.fromkeys(["color", "breathing", "pass", "sport", "finger", "song", "audio"], 10)


def scripted(protocol, fresh_accuracies, declined=(), seed=0):
    """Runs a protocol against given test results. Of the pairs scored, the last is the best."""
    walk, asked, results = Walk(Plan(TASKS, protocol, seed=seed)), [], iter(fresh_accuracies)
    while not isinstance(step := walk.step, steps.Finish):
        asked.append(step)
        match step:
            case steps.Record(task=task) if task in declined:
                walk.answer(steps.Unavailable("declined"))
            case steps.Record():
                walk.answer(steps.Recorded(step.seconds))
            case steps.Score():
                walk.answer(steps.Scored(tuple(0.5 + i / 100 for i in range(len(step.pairs)))))
            case steps.Fit():
                walk.answer(steps.Fitted())
            case steps.Check():
                n = len(step.trials)
                walk.answer(steps.Checked((next(results),) * n, (100,) * n, (0.0,) * n))
    return asked, step


def only(kind, asked):
    return [step for step in asked if isinstance(step, kind)]


def test_opportunistic_finishes_after_200_seconds_at_75_percent():
    asked, finish = scripted("opportunistic", [75])
    assert Counter((step.task, step.role) for step in only(steps.Record, asked)) == {
        ("color", "train"): 4,
        ("breathing", "train"): 4,
        ("pass", "train"): 4,
        ("breathing", "test"): 4,
        ("pass", "test"): 4,
    }
    assert [step.remaining for step in only(steps.Record, asked)] == list(range(20, 0, -1))
    assert (finish.outcome, finish.tests[-1].pair) == ("calibrated", ("breathing", "pass"))


def test_a_failed_test_brings_in_the_next_task_and_only_its_pairs():
    asked, finish = scripted("opportunistic", [74, 90])
    assert sum(step.seconds for step in only(steps.Record, asked)) == 200 + 60 + 80
    assert only(steps.Score, asked)[1].pairs == tuple((t, "sport") for t in list(TASKS)[:3])
    assert finish.outcome == "calibrated"


def test_when_tasks_run_out_the_best_model_is_kept_as_not_calibrated():
    _, finish = scripted("opportunistic", [50, 70, 60, 55, 52])
    assert (finish.outcome, finish.model) == ("not_calibrated", finish.tests[1].model)


def test_a_model_is_tested_only_on_trials_recorded_after_it_and_never_fitted_on_them():
    asked, _ = scripted("opportunistic", [50] * 5)
    for check in only(steps.Check, asked):
        assert min(check.trials) > check.model
    for step in only(steps.Fit | steps.Score, asked):
        assert {asked[number].role for number in step.trials} == {"train"}


def test_exhaustive_records_every_task_scores_21_pairs_and_tests_once():
    asked, finish = scripted("exhaustive", [60])
    assert len(only(steps.Record, asked)) == 7 * 12 + 8
    assert [len(step.pairs) for step in only(steps.Score, asked)] == [21]
    assert finish.outcome == "not_calibrated"


def test_tasks_take_turns_in_an_order_that_the_seed_fixes():
    def order(seed):
        return [step.task for step in scripted("opportunistic", [80], seed=seed)[0][:12]]

    assert order(1) == order(1) != order(2)
    assert all(len(set(order(1)[i : i + 3])) == 3 for i in range(0, 12, 3))


def test_a_declined_task_is_asked_for_once():
    asked, finish = scripted("opportunistic", [80], declined={"pass"})
    assert [step.task for step in only(steps.Record, asked)].count("pass") == 1
    assert finish.tests[-1].pair == ("color", "breathing")


def test_the_next_step_follows_from_the_stored_answers_alone():
    plan = Plan(TASKS, "opportunistic")
    run = calibrate(plan, SimulatedTrials(population.draw(1)))

    def stored(item):
        return steps.from_json(json.loads(json.dumps(steps.to_json(item))))

    plan = Plan.from_json(json.loads(json.dumps(plan.to_json(), sort_keys=True)))
    answers = [stored(answer) for _, answer in run.log]
    expected = [*(request for request, _ in run.log), run.finish]
    assert [next_step(plan, answers[:n]) for n in range(len(expected))] == list(
        map(stored, expected)
    )


def recorded_noise(trials_a_task):
    rng = np.random.default_rng(0)
    trials = [
        LabelledTrial(task, f"{task}{i}", Signal.clean(NEUROSKY, rng.normal(size=(5120, 1))))
        for task in "abcd"
        for i in range(trials_a_task)
    ]
    return Person("p", tuple("abcd"), tuple(trials))


def test_a_replay_trains_on_the_first_trials_and_tests_on_the_last_four():
    person, given = recorded_noise(9), []

    def supply(request, log):
        signal = RecordedTrials(person)(request, log)
        given.extend((request.role, t.group) for t in person.trials if t.signal is signal)
        return signal

    run = calibrate(Plan(person.typical_trial_s(), "opportunistic", threshold=1), supply)
    assert {group[1] for role, group in given if role == "test"} == set("5678")
    assert [group for role, group in given if role == "train"][-5:] == [f"d{i}" for i in range(5)]
    assert len(run.finish.tests) == 2
    assert reuses_test_trials(run.log) == bool(
        {*run.finish.tests[0].pair} & {*run.finish.tests[1].pair}
    )


def test_a_replay_with_too_few_trials_is_out_of_data():
    person = recorded_noise(5)
    run = calibrate(Plan(person.typical_trial_s(), "opportunistic"), RecordedTrials(person))
    assert (run.finish.outcome, run.finish.model) == ("out_of_data", None)
