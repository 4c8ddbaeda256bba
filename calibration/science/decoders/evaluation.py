"""Scores of a pair of tasks. Each is the share of windows classified correctly."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from calibration.science.decoders.model import Example, Folds, Model, Pair, decoder_of, fit, of_pair
from calibration.science.features.log_bins import Pipeline

FOLDS = 7


def all_pairs(tasks: Sequence[str]) -> list[Pair]:
    """The n (n - 1) / 2 pairs of n tasks, each in the tasks' order."""
    return list(combinations(tasks, 2))


def groups_of(examples: Sequence[Example], task: str) -> list[str]:
    """A task's groups, in recorded order."""
    return list(dict.fromkeys(example.group for example in examples if example.task == task))


def accuracy(model: Model, examples: Sequence[Example]) -> float:
    """The share of windows on their own task's side of 0, over examples of the model's pair."""
    margins = [model.margins(example) for example in of_pair(examples, model.pair)]
    return float(np.mean(np.concatenate(margins) > 0))


def by_trial(
    pipeline: Pipeline, pair: Pair, examples: Sequence[Example], folds: int = FOLDS
) -> float:
    """One pair's cross-validated share of correct windows. See `by_trial_all`."""
    return by_trial_all(pipeline, [pair], examples, folds)[0]


def by_trial_all(
    pipeline: Pipeline, pairs: Sequence[Pair], examples: Sequence[Example], folds: int = FOLDS
) -> list[float]:
    """Cross-validation in which each task's trial i goes, whole, to fold i mod `folds`."""
    groups = {task: groups_of(examples, task) for task in {t for pair in pairs for t in pair}}

    @cache
    def dealt(task: str, count: int) -> Folds:
        fold_of = {group: i % count for i, group in enumerate(groups[task])}
        return Folds({e: fold_of[e.group] for e in examples if e.task == task}, count)

    decoder, scores = decoder_of(pipeline), []
    for pair in pairs:
        count = min(folds, *(len(groups[task]) for task in pair))
        if count < 2:
            raise ValueError("Cross-validation needs two trials of each task.")
        margins = decoder.held_out(pipeline, pair, examples, [dealt(task, count) for task in pair])
        scores.append(float(np.mean(margins > 0)))
    return scores


def shuffled_windows(
    pipeline: Pipeline, pair: Pair, examples: Sequence[Example], seed: int
) -> float:
    """Windows dealt to folds at random. Inflated: near copies land on both sides."""
    rng = np.random.default_rng(seed)
    dealt = []
    for task in pair:
        windows = np.concatenate([e.features for e in examples if e.task == task])
        hands = np.array_split(rng.permutation(windows), min(FOLDS, len(windows)))
        dealt += [
            Example(task, hand, f"{task} {i}", examples[0].channels) for i, hand in enumerate(hands)
        ]
    return by_trial(pipeline, pair, dealt)


@dataclass(frozen=True)
class Later:
    """A pair chosen on early trials, and its share of correct windows in the later ones."""

    pair: Pair
    accuracy: float


def early_groups(examples: Sequence[Example], tasks: Sequence[str]) -> set[str]:
    """The first half of each task's trials, rounded down."""
    of_tasks = [groups_of(examples, task) for task in tasks]
    return {group for groups in of_tasks for group in groups[: len(groups) // 2]}


def later(pipeline: Pipeline, tasks: Sequence[str], examples: Sequence[Example]) -> Later | None:
    """Choose and fit a pair on each task's first half of trials, and score it on the rest.

    None where a choice among pairs would have to be made from one trial of a task.
    """
    groups = early_groups(examples, tasks)
    early = [example for example in examples if example.group in groups]
    needed = 1 if len(tasks) == 2 else 2
    pairs = all_pairs([task for task in tasks if len(groups_of(early, task)) >= needed])
    if not pairs:
        return None
    pair = pairs[0] if len(pairs) == 1 else max(pairs, key=lambda p: by_trial(pipeline, p, early))
    rest = [example for example in examples if example.group not in groups]
    return Later(pair, accuracy(fit(pipeline, pair, early), rest))


def wilson_interval(share: float, trials: int) -> tuple[float, float]:
    """A 95% interval that counts each trial as one observation, however many windows it has.

    A trial's share of correct windows lies in [0, 1], so it varies no more than a coin does.
    """
    z2 = 1.959964**2
    middle = (share + z2 / (2 * trials)) / (1 + z2 / trials)
    half = (z2 * (share * (1 - share) + z2 / (4 * trials)) / trials) ** 0.5 / (1 + z2 / trials)
    return max(0.0, middle - half), min(1.0, middle + half)
