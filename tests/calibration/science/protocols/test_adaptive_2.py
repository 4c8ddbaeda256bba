from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.stats import binom, norm

from calibration.science.analyses.simulated import plan_for
from calibration.science.decoders import PIPELINES
from calibration.science.protocols import expectation, pacing, steps
from calibration.science.protocols.adaptive_2 import SplitBet
from calibration.science.protocols.engine import Walk, returning


def plan(seed=0, **changes):
    return replace(plan_for(seed, "adaptive-2", PIPELINES["default"]), **changes)


def scripted(plan, score, margin):
    """`margin(side, n)` answers the check of test trial number n."""
    walk, log, pair, task, checks = Walk(plan), [], None, None, 0
    while not isinstance(step := walk.step, steps.Finish):
        if isinstance(step, steps.Record):
            task, answer = step.task, steps.Recorded(step.seconds)
        elif isinstance(step, steps.Score):
            answer = steps.Scored((score,) * len(step.pairs))
        elif isinstance(step, steps.Fit):
            pair, answer = step.pair, steps.Fitted()
        else:
            answer, checks = (
                steps.Checked((0,), (1,), (margin(pair.index(task), checks),)),
                checks + 1,
            )
        log.append((step, answer))
        walk.answer(answer)
    return log, step


def trials(log):
    return [(s.task, a.seconds) for s, a in log if isinstance(a, steps.Recorded)]


def nearly_there(side, n):
    return -0.1 if n in (2, 4) else 0.15 if n < 8 else 0.8


def passes_by_luck(seed):
    """The worst case: scores always look perfect, and the model is sure of a side that drifts."""
    flips = np.random.default_rng([seed, 9]).random(200) < 0.2
    heard = 9.0 * (-1.0) ** flips.cumsum()
    _, end = scripted(plan(seed), 1.0, lambda side, n: heard[n] if side else -heard[n])
    return end.outcome == "calibrated"


def test_all_rounds_together_keep_to_the_false_pass_budget():
    assert 0 < sum(map(passes_by_luck, range(600))) <= binom.ppf(0.99, 600, 0.05)


def test_the_evidence_gains_nothing_on_average_though_the_model_learns_from_the_past():
    heard, total = np.random.default_rng(0).normal(size=10), 0
    for coins in product((0, 1), repeat=len(heard)):
        bet = SplitBet()
        for coin, signal in zip(coins, heard, strict=True):
            value = signal * (1 + bet.correct) + bet.counts[0] - bet.counts[1]
            side = coin if bet.forced_side is None else bet.forced_side
            bet.note(side, value if side else -value)
        total += bet.evidence
    assert total / 2 ** len(heard) == pytest.approx(1)


def test_the_model_learns_during_a_round_and_never_from_the_trial_that_tests_it():
    log, end = scripted(plan(), 1.0, nearly_there)
    checks = [step for step, _ in log if isinstance(step, steps.Check)]
    assert len(end.tests) == 1 < len({check.model for check in checks})
    assert all(max(log[c.model][0].trials) < c.model < min(c.trials) for c in checks)
    assert end.model == checks[-1].model


@pytest.mark.parametrize("bad", range(5))
def test_one_bad_trial_ends_no_round(bad):
    _, end = scripted(plan(), 1.0, lambda side, n: -50.0 if n == bad else 1.0)
    assert (end.outcome, len(end.tests), end.decision_s) == ("calibrated", 1, 4)


@pytest.mark.parametrize(("score", "limit_s"), list(product([0.0, 0.5, 1.0], [120, 600])))
def test_nobody_is_dismissed_within_two_minutes_or_kept_beyond_the_limit(score, limit_s):
    two = plan(trial_s={"a": 10, "b": 10}, limit_s=limit_s)
    log, end = scripted(two, score, lambda side, n: -1.0)
    assert end.outcome == "not_calibrated"
    assert 120 <= sum(seconds for _, seconds in trials(log)) <= limit_s


def test_someone_nearly_there_gets_longer_decisions_and_comes_back_with_them():
    log, end = scripted(plan(), 1.0, nearly_there)
    assert (trials(log)[0][1], trials(log)[-1][1], end.decision_s) == (4, 8, 8)
    assert steps.from_json(steps.to_json(end)) == end
    log, again = scripted(returning(plan(), {"pair": ["color", "song"]}, 8), 1.0, nearly_there)
    assert {seconds for _, seconds in trials(log)} == {again.decision_s} == {8}


@pytest.mark.parametrize("study", [pacing.USUAL, pacing.Pauses(6, 3), pacing.Pauses(0, 1)])
@pytest.mark.parametrize("score", [0.3, 0.7, 1.0])
def test_the_finish_line_never_recedes_and_is_never_crossed(score, study):
    margins = np.random.default_rng(0).normal(0, 0.3, 200)
    log, _ = scripted(plan(), score, lambda side, n: margins[n])
    ends = [
        pacing.clock_seconds(plan(), log[:n], study)
        + pacing.longest_remaining_s(plan(), trials(log[:n]), study)
        for n in range(len(log) + 1)
    ]
    assert all(later <= earlier for earlier, later in pairwise(ends))
    assert ends[-1] >= pacing.clock_seconds(plan(), log, study)


@pytest.mark.parametrize(
    ("protocol", "role", "done", "study", "expected"),
    [
        ("adaptive-2", "train", 1, (2, 3), (2, 3)),
        ("adaptive-2", "train", 2, (2, 3), (1, 2)),
        ("adaptive-2", "test", 0, (2, 3), (1, 2)),
        ("adaptive-2", "test", 9, (6, 3), (6, 2)),
        ("adaptive-2", "test", 9, (0, 5), (0, 5)),
        ("adaptive", "test", 9, (2, 3), (2, 3)),
    ],
)
def test_pauses_shorten_for_familiar_tasks_unless_the_study_wants_longer(
    protocol, role, done, study, expected
):
    request = steps.Record("color", role, 4, 1, "")
    found = pacing.pauses_before(plan(protocol=protocol), request, done, pacing.Pauses(*study))
    assert found == expected


def test_those_who_pass_are_told_what_they_will_get_and_not_what_their_test_showed():
    rng, rows = np.random.default_rng(0), []
    for seed, accuracy in enumerate(rng.uniform(0.5, 0.95, 150)):
        margins = 0.6 * rng.normal(norm.ppf(accuracy), 1, 200)
        _, end = scripted(plan(seed), 1.0, lambda side, n, margins=margins: margins[n])
        if end.outcome == "calibrated":
            inside = end.expected.low <= accuracy <= end.expected.high
            rows.append((accuracy, end.expected.accuracy, end.tests[-1].accuracy, inside))
    true, told, tested, covered = np.mean(rows, axis=0)
    assert abs(told - true) < 0.04 < tested - true
    assert covered > 0.85


def test_practice_moves_the_expected_accuracy_and_narrows_it():
    before = expectation.from_margins([1.0, 0.6, 1.2, -0.2, 0.9, 0.7, 1.1, 0.4])
    assert expectation.refined(before, 0, 0) == before
    after = expectation.refined(before, 60, 100)
    assert after.low < 0.6 < after.accuracy < 0.63 < before.accuracy
    assert after.high - after.low < before.high - before.low
