from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.switch import real
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Example, fit
from calibration.science.switch.choice import LEVELS, Attempt, Verdict
from calibration.science.switch.idle import GuardedAttempt, Idle, Stretch, rows_of, stretches_in
from calibration.science.switch.question import PATIENCE, Question
from devices.signal import NEUROSKY
from devices.simulator.extremes import unmistakable

PERSON, PAIR = unmistakable(0), ("color", "pass")


def model_of(name="default"):
    pipeline = PIPELINES[name]
    trials = [(PAIR[n % 2], PERSON.perform(PAIR[n % 2], 6, 10 * n), str(n)) for n in range(8)]
    return fit(pipeline, PAIR, [Example.of(*trial, pipeline) for trial in trials])


def answer(values, idle, level="steady"):
    question = Question(None, idle, PATIENCE[level], 4)
    halves = (SimpleNamespace(value=value) for value in values)
    return next(filter(None, (question.note(h, Verdict(None, "unclear", 0)) for h in halves)))


@pytest.mark.parametrize("level", PATIENCE)
@pytest.mark.parametrize("mean", [0, 1])
def test_normal_idle_values_answer_one_question_in_twenty_at_most(level, mean):
    rng, asked = np.random.default_rng(0), 4000

    def is_answered():
        seen = rng.normal(mean, 0.8, 8)
        idle = Idle(seen.mean(), seen.std(ddof=1), len(seen))
        return answer(rng.normal(mean, 0.8, 6), idle, level).side is not None

    assert sum(is_answered() for _ in range(asked)) / asked < 0.05 + 3 * (0.05 / asked) ** 0.5


@pytest.mark.parametrize(
    ("values", "spread", "side"),
    [
        ([-1, 1], 0.25, 0),
        ([1, -1], 0.25, 1),
        ([1, 1], 0.25, None),
        ([1.5, 0.1] * 2, 0.25, None),  # more and less of one task
        ([-1, 1] * 2, 0.7, 0),  # it takes the second round
        ([-1, 1] * 2, 1.2, None),  # this person's idle signal does as much
    ],
)
def test_an_answer_is_both_tasks_in_turn_and_beyond_the_idle_signal(values, spread, side):
    assert answer(values, Idle(0, spread, 20)).side == side


@pytest.mark.parametrize("name", ["default", "paper", "ensemble"])
def test_a_half_has_its_length_and_value_wherever_it_begins_and_however_it_is_cut(name):
    model, signal = model_of(name), PERSON.perform("pass", 12, 500)
    whole, pieces = (Stretch(model, 8, 77, NEUROSKY) for _ in range(2))
    ended = whole.push(signal)
    cut = (pieces.push(signal.cut(at, at + 300)) for at in range(0, len(signal), 300))
    assert next(filter(None, cut)) == ended == Verdict(None, "unclear", whole.start + 8 * 512)
    assert pieces.value == pytest.approx(whole.value)
    assert whole.value > 0.5


def test_the_idle_signal_needs_eight_stretches_with_good_contact():
    model, rest = model_of(), PERSON.perform(None, 60, 500)
    stretches = [rest.cut(*span) for span in stretches_in(0, len(rest), model, NEUROSKY)]
    assert Idle.of(model, rows_of(model, stretches)).stretches == 9
    off = [replace(s, contact=np.full_like(s.contact, 200)) for s in stretches[:2]]
    assert Idle.of(model, rows_of(model, off + stretches[2:])) is None


def test_a_selection_discounts_an_idle_signal_that_leans_and_waits_for_a_lengthened_decision():
    model, level = model_of(), LEVELS["steady"]
    leaning = replace(model, weights=0 * model.weights, intercept=0.5)
    rest, task = (PERSON.perform(name, 20, 500) for name in (None, "pass"))
    assert Attempt(leaning, level, 0).push(rest).side == 1
    assert GuardedAttempt(leaning, level, 0, Idle(0.5, 0.25, 8)).push(rest).side is None
    usual = GuardedAttempt(model, level, 0, None).push(task)
    assert usual == Attempt(model, level, 0).push(task)
    assert usual.sample < 8 * 512
    assert GuardedAttempt(model, level, 0, None, 8).push(task) == Verdict(1, "sure", 8 * 512)


def test_real_rest_seldom_answers_and_real_answers_are_right(data):
    for figures in real(["mindwave-blinks"])["questions"].values():
        answers = figures["meant_questions"] - figures["no_answer"]
        assert figures["idle_questions"] >= 20
        assert figures["idle_answers"] <= figures["idle_questions"] / 10
        assert answers >= figures["meant_questions"] / 2
        assert figures["wrong"] <= answers / 20
