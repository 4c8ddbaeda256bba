"""Other tests take these people's results as certain, so here they meet many seeds and pairs."""

from itertools import combinations

import pytest

from calibration.science.decoders import PIPELINES
from calibration.science.protocols import PROTOCOLS
from calibration.science.protocols.engine import calibrate
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.trial_supply import SimulatedTrials
from devices.simulator.extremes import unmistakable, unvarying
from devices.simulator.population import PAPER_TASKS

BRIEF = {"first_s": 20, "test_s": 20, "exhaustive_trials": 2}


def finishes(person, protocol, tasks):
    pipeline = PIPELINES[PROTOCOLS[protocol].pipeline]
    for seed, pair in enumerate(combinations(tasks, 2)):
        plan = Plan(dict.fromkeys(pair, 10), protocol, pipeline, seed, **BRIEF)
        yield calibrate(plan, SimulatedTrials(person(seed, tasks))).finish


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_any_pair_of_an_unmistakable_person_passes_its_first_test(protocol):
    for finish in finishes(unmistakable, protocol, [*PAPER_TASKS, "a study's own"]):
        assert (finish.outcome, len(finish.tests)) == ("calibrated", 1)
        assert finish.tests[0].accuracy > 0.95


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_unvarying_person_never_passes(protocol):
    outcomes = {finish.outcome for finish in finishes(unvarying, protocol, PAPER_TASKS[:4])}
    assert outcomes == {"not_calibrated"}
