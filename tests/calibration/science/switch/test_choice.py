from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import entropy

from calibration.science import compact
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Example, Model, fit
from calibration.science.switch.choice import (
    LEVELS,
    Attempt,
    Level,
    Rates,
    balanced_cues,
    wolpaw_bits,
)
from devices import wire
from devices.simulator.extremes import unmistakable

PERSON, PAIR = unmistakable(0), ("color", "song")
DEFAULT, STEADY = PIPELINES["default"], LEVELS["steady"]


def take(side, number=0):
    return PERSON.perform(PAIR[side], 25, 300, take=number)


def trained(pipeline):
    trials = [(task, PERSON.perform(task, 8, 13 * n)) for n, task in enumerate(PAIR * 10)]
    return fit(pipeline, PAIR, [Example.of(task, t, "", pipeline) for task, t in trials])


def constant(value, pipeline=DEFAULT):
    return Model(pipeline, PAIR, np.zeros(pipeline.bins), value)


def verdict_of(model, signal, level=STEADY, piece=2048, start=0):
    pieces = (signal.cut(at, at + piece) for at in range(0, len(signal), piece))
    return next(filter(None, map(Attempt(model, level, start).push, pieces)))


@pytest.mark.parametrize(
    "pipeline", [DEFAULT, PIPELINES["paper"], replace(DEFAULT, average="mean", average_s=4)]
)
def test_it_selects_what_an_unmistakable_person_thinks_of(pipeline):
    model = trained(pipeline)
    assert [verdict_of(model, take(n % 2, n)).side for n in range(12)] == [0, 1] * 6


def test_neither_the_size_of_frames_nor_compact_mode_changes_a_verdict():
    model, signal = trained(DEFAULT), take(1)
    binned = compact.Compactor(
        compact.settings_of(DEFAULT), wire.Description(signal.layout, "int16")
    )
    verdicts = {
        verdict_of(model, sent, piece=piece, start=777)
        for sent in (signal, binned(signal))
        for piece in (37, 128, len(signal))
    }
    assert [verdict.reason for verdict in verdicts] == ["sure"]


@pytest.mark.parametrize("hop_s", [0.125, 0.25, 1])
def test_more_overlap_is_not_more_evidence(hop_s):
    # At 0.75 less the slack of 0.25, a bound of 2 takes four whole windows' worth: 8 s of hops.
    model = constant(0.75, replace(DEFAULT, hop_s=hop_s))
    assert verdict_of(model, take(0), Level(2, 20)).sample / 512 == 2 + 8 - hop_s


def test_a_more_careful_level_takes_longer_and_a_wild_value_does_not_hurry_it():
    def samples(value):
        return [verdict_of(constant(value), take(0), level).sample for level in LEVELS.values()]

    assert samples(-1) == sorted(set(samples(-1)))
    assert samples(1000) == samples(1.5)


def test_weak_evidence_ends_in_no_decision_at_the_time_limit():
    verdict = verdict_of(constant(0.2), take(0))
    assert (verdict.side, verdict.reason, verdict.sample) == (None, "unclear", 16 * 512)


@pytest.mark.parametrize(("part", "value"), [("contact", 200), ("values", 7)])
def test_poor_contact_or_a_flat_line_is_no_decision_however_sure_the_model(part, value):
    signal = take(0)
    spoilt = replace(signal, **{part: np.full_like(getattr(signal, part), value)})
    verdict = verdict_of(constant(5), spoilt)
    assert (verdict.side, verdict.reason) == (None, "poor_contact")


def test_bits_are_what_a_symmetric_channel_carries_and_none_below_chance():
    for accuracy in (0.6, 0.9, 1):
        assert wolpaw_bits(accuracy) == pytest.approx(1 - entropy([accuracy, 1 - accuracy], base=2))
    assert wolpaw_bits(0.1) == 0


def test_a_trial_with_no_decision_costs_time_and_is_no_error():
    rates = Rates.of([(0, 0, 10), (1, 1, 10), (0, 0, 10), (1, 0, 10), (1, None, 20)])
    assert (rates.selections, rates.errors, rates.selections_a_minute) == (4, 1, 4)
    assert rates.bits_a_minute == pytest.approx(4 * 0.1887, abs=1e-3)
    assert Rates.of([(0, None, 5)]).bits_a_minute == 0


def test_cues_are_balanced_and_differ_between_rounds():
    first, second = balanced_cues(12, [1, 0]), balanced_cues(12, [1, 1])
    assert sum(first) == sum(second) == 6
    assert first != second
