"""Scores of a pair of tasks. Each is the share of windows classified correctly."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.decoders import lda
from calibration.science.decoders.model import Example, Model, Pair, fit, of_pair
from calibration.science.features.log_bins import Pipeline

FOLDS = 7


def all_pairs(tasks: Sequence[str]) -> list[Pair]:
    return list(combinations(tasks, 2))


def groups_of(examples: Sequence[Example], task: str) -> list[str]:
    """A task's groups, in recorded order."""
    return list(dict.fromkeys(example.group for example in examples if example.task == task))


def accuracy(model: Model, examples: Sequence[Example]) -> float:
    margins = [model.margins(example) for example in of_pair(examples, model.pair)]
    return float(np.mean(np.concatenate(margins) > 0))


def by_trial(
    pipeline: Pipeline, pair: Pair, examples: Sequence[Example], folds: int = FOLDS
) -> float:
    return by_trial_all(pipeline, [pair], examples, folds)[0]


def by_trial_all(
    pipeline: Pipeline, pairs: Sequence[Pair], examples: Sequence[Example], folds: int = FOLDS
) -> list[float]:
    """Cross-validation in which each task's trial i goes, whole, to fold i mod `folds`."""
    groups = {task: groups_of(examples, task) for task in {t for pair in pairs for t in pair}}

    @cache
    def dealt(task: str, count: int) -> _Dealt:
        fold_of = {group: i % count for i, group in enumerate(groups[task])}
        return _Dealt([(fold_of[e.group], e) for e in examples if e.task == task], count)

    scores = []
    for pair in pairs:
        count = min(folds, *(len(groups[task]) for task in pair))
        if count < 2:
            raise ValueError("Cross-validation needs two trials of each task.")
        first, second = (dealt(task, count) for task in pair)
        if pipeline.decoder == "lda":
            weights, intercepts = lda.solve(first.rest, second.rest, pipeline.shrinkage)
        else:
            fold_of = {e: fold for side in (first, second) for fold, e in side.examples}
            kept = ([e for e in examples if fold_of.get(e, fold) != fold] for fold in range(count))
            models = [fit(pipeline, pair, training) for training in kept]
            weights = np.array([model.weights for model in models])
            intercepts = np.array([model.intercept for model in models])
        values = [side.held_out(weights, intercepts) for side in (first, second)]
        scores.append(float(np.mean(np.concatenate([values[0] < 0, values[1] > 0]))))
    return scores


class _Dealt:
    """One task's trials in their folds, shared by all the pairs that the task is in."""

    def __init__(self, examples: list[tuple[int, Example]], folds: int) -> None:
        self.examples, self._folds = examples, folds
        self._windows = np.concatenate([e.features for _, e in examples])
        self._fold = np.repeat([f for f, _ in examples], [len(e.features) for _, e in examples])

    @cached_property
    def rest(self) -> lda.Sums:
        folds = [[e.sums for f, e in self.examples if f == fold] for fold in range(self._folds)]
        return lda.Sums.without_each(folds)

    def held_out(self, weights: Floats, intercepts: Floats) -> Floats:
        """Each window's decision value, from the model of its own fold."""
        values = self._windows @ weights.T + intercepts
        return np.asarray(values[np.arange(len(values)), self._fold])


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
