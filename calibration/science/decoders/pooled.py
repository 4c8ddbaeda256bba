"""One linear model from several people's trials, for someone who has recorded none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from calibration.science.decoders import lda
from calibration.science.decoders.evaluation import all_pairs
from calibration.science.decoders.model import Example, Model, Pair, of_pair
from calibration.science.features.log_bins import Pipeline

# With fewer, the weights would say too much about one person.
MIN_PEOPLE = 3
MIN_TRIALS = 2
# A pair's score from n people is marked down by this over the root of n.
DOUBT = 0.2

Trials = Sequence[Example]


def pool(
    pipeline: Pipeline, tasks: Sequence[str], people: Sequence[Trials]
) -> tuple[Model, list[int]] | None:
    """The model of the pair that carries over best between people, and the indexes of its people.

    None if no pair has been recorded by enough of them.
    """
    tried = []
    for pair in all_pairs(tasks):
        who = [i for i, trials in enumerate(people) if _has(trials, pair)]
        if len(who) >= MIN_PEOPLE:
            model, score = _fit_and_score(pipeline, pair, [people[i] for i in who])
            tried.append((score - DOUBT / math.sqrt(len(who)), model, who))
    return max(tried, key=lambda one: one[0])[1:] if tried else None


def _has(trials: Trials, pair: Pair) -> bool:
    return all(sum(e.task == task for e in trials) >= MIN_TRIALS for task in pair)


def _fit_and_score(pipeline: Pipeline, pair: Pair, people: Sequence[Trials]) -> tuple[Model, float]:
    """The score is on each person left out in turn. It chooses the pair, so it is never shown."""

    whole = people[0][0].features.shape[1]
    width = pipeline.pooled_width(whole, people[0][0].channels)
    people = [[replace(e, features=e.features[:, :width]) for e in trials] for trials in people]

    def solved(sums: Sequence[lda.Sums]) -> Model:
        weights, intercept = lda.solve(sums[0], sums[1], pipeline.shrinkage)
        return Model(pipeline, pair, weights, float(intercept))

    totals = [reduce(add, (_share(trials, task) for trials in people)) for task in pair]
    scores = []
    for trials in people:
        model = solved([t + _share(trials, task, -1) for t, task in zip(totals, pair, strict=True)])
        right = [(e.task, model.margins(e).mean() > 0) for e in of_pair(trials, pair)]
        scores += [np.mean([ok for of, ok in right if of == task]) for task in pair]
    model = solved(totals)
    return replace(model, weights=np.pad(model.weights, (0, whole - width))), float(np.mean(scores))


def _share(trials: Trials, task: str, weight: float = 1) -> lda.Sums:
    """Everyone weighs the same, however much they recorded."""
    windows = np.concatenate([e.features for e in trials if e.task == task])
    sums, scale = lda.Sums.of(windows, trials[0].channels), weight / len(windows)
    return lda.Sums(sums.count * scale, sums.first * scale, sums.second * scale)
