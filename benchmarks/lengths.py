"""Fits how accuracy grows with a decision's length, for real people and for simulated ones."""

from itertools import product

import numpy as np

from benchmarks.people import people_of
from calibration.science.arrays import Floats
from calibration.science.decoders import PIPELINES, evaluation
from calibration.science.decoders.model import Example, fit
from calibration.science.people import LabelledTrial, Person
from calibration.science.protocols.trial_supply import opening
from devices.simulator import population

LENGTHS_S = (2, 4, 6, 8)
# Those with enough trials of 8 s.
SETS = ("mindwave-tasks", "mindwave-blinks", "mindwave-flicker", "muse-imagery", "muse-reading")
PIPELINE = PIPELINES["default"]
SIMULATED, SIMULATED_TRIALS, EVERY_S = 60, 40, 13
RESAMPLES = 1000
POWERS = np.linspace(-1, 1, 201)


def curve(person: Person) -> Floats:
    """(2, lengths): accuracy, and the margins' mean over their standard deviation.

    Each is a mean over all pairs, which are fitted on each task's first half of trials.
    """
    trials = [t for t in person.usable_by(PIPELINE).trials if t.signal.seconds >= max(LENGTHS_S)]
    cuts = [
        [Example.of(t.task, opening(t.signal, seconds), t.group, PIPELINE) for t in trials]
        for seconds in LENGTHS_S
    ]
    early = evaluation.early_groups(cuts[-1], person.tasks)
    pairs = evaluation.all_pairs(person.tasks)
    models = [fit(PIPELINE, pair, [e for e in cuts[-1] if e.group in early]) for pair in pairs]
    found = np.zeros((2, len(LENGTHS_S)))
    for model, (column, examples) in product(models, enumerate(cuts)):
        later = (e for e in examples if e.task in model.pair and e.group not in early)
        margins = np.array([model.margins(e).mean() for e in later if len(e.features)])
        found[:, column] += (margins > 0).mean(), margins.mean() / margins.std(ddof=1)
    return found / len(models)


def simulated(seed: int) -> Person:
    """Their best pair in turn."""
    person, pair = population.draw(seed), population.best_pair(seed)
    trials = (
        LabelledTrial(task, str(n), person.perform(task, max(LENGTHS_S), EVERY_S * n))
        for n, task in enumerate(pair * (SIMULATED_TRIALS // 2))
    )
    return Person(str(seed), pair, tuple(trials))


def growth(curves: Floats) -> float:
    """The power of the length that these people's mean separation grows with."""
    shapes = np.array(LENGTHS_S) ** POWERS[:, None]
    likeness = shapes @ curves[:, 1].mean(axis=0) / np.linalg.norm(shapes, axis=1)
    return float(POWERS[np.abs(likeness).argmax()])


def figures(curves: Floats) -> dict[str, object]:
    accuracy = dict(zip(map(str, LENGTHS_S), curves[:, 0].mean(axis=0).round(3), strict=True))
    return {"people": len(curves), "accuracy": accuracy}


def with_growth(curves: Floats) -> dict[str, object]:
    """The 95% interval is from resampling people."""
    again = np.random.default_rng(0).choice(curves, (RESAMPLES, len(curves)))
    ends = np.quantile([growth(drawn) for drawn in again], [0.025, 0.975]).round(2).tolist()
    return figures(curves) | {"growth": round(growth(curves), 2), "interval": ends}


def run() -> dict[str, object]:
    real = {name: np.array([curve(person) for person in people_of(name)]) for name in SETS}
    made = np.array([curve(simulated(seed)) for seed in range(SIMULATED)])
    found = {name: figures(curves) for name, curves in real.items()}
    together = with_growth(np.concatenate(list(real.values())))
    return {"lengths": found | {"real": together, "simulated": with_growth(made)}}
