"""Accuracy against time since training, for a frozen model and for ones that follow the drift.

Trials come in rounds. Each is scored by a model that has seen only the rounds before it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.science.analyses import statistics
from calibration.science.analyses.parts import Row, Section, Settings, SharedBySubject, in_words
from calibration.science.analyses.report import marks
from calibration.science.analyses.spectra_cache import remembering
from calibration.science.decoders import evaluation
from calibration.science.decoders.adaptation import recentred, relearned
from calibration.science.decoders.model import Example, Model, fit
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import LabelledTrial, Person
from devices.simulator import population
from devices.simulator.profiles import TRIAL_S
from studies.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

TIME_BINS = 6
POLICIES: dict[str, Callable[[Model, list[Example]], Model]] = {
    "frozen": lambda model, seen: model,
    "recentred": lambda model, seen: recentred(model, np.concatenate([e.features for e in seen])),
    "relearned": lambda model, seen: (
        relearned(model, seen) if len({e.task for e in seen}) == 2 else model
    ),
}


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """Train as for the `later` score. A round is then the next trial of each of the two tasks."""
    pipeline = remembering(settings.pipeline_or())
    pipeline.require_fit(person.trials[0].signal.layout)
    examples = {t: Example.of(t.task, t.signal, t.group, pipeline) for t in person.trials}
    chosen = evaluation.later(pipeline, person.tasks, list(examples.values()))
    if chosen is None:
        raise InputError("choosing a pair and testing it later takes four trials of each task")
    early = evaluation.early_groups(list(examples.values()), chosen.pair)
    training = [trial for trial in person.trials if trial.group in early]
    rest = [[t for t in person.trials_of(task) if t.group not in early] for task in chosen.pair]
    # Pieces of one recording stay in one round, or a model would learn from a trial's own twin.
    groups = [
        [[t for t in ts if t.group == g] for g in dict.fromkeys(t.group for t in ts)] for ts in rest
    ]
    rounds = [[*first, *second] for first, second in zip_longest(*groups, fillvalue=[])]
    return _follow(person.subject, pipeline, chosen.pair, training, rounds)


def simulate(seed: int, settings: Settings) -> Row:
    """`simulated_row` under these settings. As a chance control, the tasks do not differ."""
    return simulated_row(seed, settings.pipeline_or(), effect=settings.shuffle_labels is None)


def simulated_row(
    seed: int, pipeline: Pipeline, first_share: float = 0.5, effect: bool = True
) -> Row:
    """Train the person's best pair on 12 trials, then run 10 trials every 3 minutes for an hour."""
    person, rng = population.draw(seed), np.random.default_rng(seed)
    person = person if effect else population.without_effect(person)
    pair = population.best_pair(seed)

    def trials(sides: Sequence[int], from_s: float) -> list[LabelledTrial]:
        cues = [(pair[side], from_s + 9 * i) for i, side in enumerate(rng.permutation(sides))]
        return [LabelledTrial(t, str(s), person.perform(t, TRIAL_S, s), s) for t, s in cues]

    sides = [int(i >= 10 * first_share) for i in range(10)]
    rounds = [trials(sides, from_s) for from_s in range(120, 3720, 180)]
    return _follow(f"simulated {seed}", pipeline, pair, trials([0, 1] * 6, 0), rounds)


def _follow(
    subject: str,
    pipeline: Pipeline,
    pair: tuple[str, str],
    training: list[LabelledTrial],
    rounds: list[list[LabelledTrial]],
) -> dict[str, Any]:
    def examples(trials: list[LabelledTrial]) -> list[Example]:
        return [Example.of(t.task, t.signal, t.group, pipeline) for t in trials]

    models = dict.fromkeys(POLICIES, fit(pipeline, pair, examples(training)))
    trained_s = {task: max(t.at_s for t in training if t.task == task) for task in pair}
    scored = []
    for trials in rounds:
        seen = examples(trials)
        for trial, example in zip(trials, seen, strict=True):
            correct = {n: bool(model.margins(example).mean() > 0) for n, model in models.items()}
            scored.append({"since_s": trial.at_s - trained_s[trial.task], **correct})
        models = {name: POLICIES[name](model, seen) for name, model in models.items()}
    means = {name: fmean(trial[name] for trial in scored) for name in POLICIES}
    return {"subject": subject, "pair": list(pair), **means, "trials": scored}


def held_out(row: Row) -> float:
    """The share of later trials that the frozen model decided correctly."""
    return float(row["frozen"])


def methods(settings: Settings) -> str:
    """The training, the rounds and the three ways to follow drift, as a paragraph for a paper."""
    training = (
        "Each simulated person's best pair was fitted on 12 trials and followed for an hour."
        if settings.simulate
        else "A pair was chosen and fitted on the first half of each task's trials."
    )
    return (
        f"Features were {in_words(settings.pipeline_or())}. {training} Later trials came in "
        "rounds, each scored by models that had seen only earlier rounds: frozen (unchanged), "
        "recentred (moved without labels) and relearned (blended with a model of the last round). "
        "Accuracy is the share of whole trials decided correctly. Gains over the frozen model, "
        "which also gives the chance level, were tested by two-sided paired t-tests."
    )


def summary(rows: list[Row], settings: Settings) -> Row:
    """Each policy's accuracy and gain over the frozen model, and accuracy by time since training.

    `error` is the gain's standard error over people. The time bins hold equal numbers of trials.
    """
    found: dict[str, Any] = {}
    for name in POLICIES:
        gains = [row[name] - row["frozen"] for row in rows]
        error = stdev(gains) / len(gains) ** 0.5 if gains[1:] else None
        found[name] = {
            "accuracy": fmean(r[name] for r in rows),
            "gain": fmean(gains),
            "error": error,
            "interval": statistics.interval(r[name] for r in rows),
            "paired": statistics.paired([r[name] for r in rows], [r["frozen"] for r in rows]),
        }
    trials = sorted((trial for row in rows for trial in row["trials"]), key=lambda t: t["since_s"])
    parts = np.array_split(np.arange(len(trials)), min(TIME_BINS, len(trials)))
    found["by_time"] = [
        {"trials": len(part)}
        | {k: fmean(trials[i][k] for i in part) for k in ("since_s", *POLICIES)}
        for part in parts
    ]
    return found


def sections(report: Row) -> list[Section]:
    """Accuracy against minutes since training, over all trials, and for each person."""
    summary = report["summary"]
    names = [name for name in summary if name != "by_time"]
    points = summary["by_time"]
    return [
        Section(
            "drift",
            "Share of trials correct, against time since training (chance is 0.50)",
            ["Minutes", "Trials", *names],
            [[p["since_s"] / 60, p["trials"], *(p[name] for name in names)] for p in points],
            draw=partial(_draw, points, names),
        ),
        Section(
            "models",
            "Over all trials",
            ["Model", "Accuracy", "95% from", "to"],
            [[n, summary[n]["accuracy"], *statistics.ends(summary[n]["interval"])] for n in names],
            [f"{n} less frozen: {statistics.in_words(summary[n]['paired'])}." for n in names[1:]],
        ),
        Section(
            "people",
            "Each person",
            ["Subject", "Pair", *names],
            [[r["subject"], " / ".join(r["pair"]), *map(r.get, names)] for r in report["subjects"]],
            in_terminal=False,
        ),
    ]


def _draw(points: list[Row], names: list[str], figure: "SubFigure") -> None:
    axes = figure.subplots()
    minutes = [point["since_s"] / 60 for point in points]
    for name, marker in zip(names, "os^", strict=True):
        axes.plot(minutes, [point[name] for point in points], marker=marker, label=name)
    marks.accuracy_axis(axes, "Share of trials correct")
    axes.set_xlabel("Time since training (min)")
    marks.legend_below(axes)
