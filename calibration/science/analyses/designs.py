"""Training and test sets for the subject-specific and subject-independent designs, and scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from math import ceil
from statistics import fmean

import numpy as np

from calibration.science.analyses import segments
from calibration.science.analyses.parts import Settings, Shared
from calibration.science.arrays import Floats
from calibration.science.decoders import classifiers
from calibration.science.decoders.classifiers import NAMES
from calibration.science.features import imagery

SPECIFIC_SIZES = (10, 15, 20)
POOLED_SIZES = (100, 150, 200, 250, 300, 350, 400)
# The largest pooled training set is everyone else, up to this many segments.
MOST_POOLED = 1000
REPEATS = 100
INNER_FOLDS = 3

Scorer = Callable[[Shared], float]


@dataclass(frozen=True)
class Design:
    """`split(size, repeat)` gives a training set and a test set, the same ones at every call."""

    sizes: tuple[int, ...]
    repeats: int
    p: float
    split: Callable[[int, int], tuple[Shared, Shared]]

    def draws(self, size: int) -> range:
        """Beyond the sizes of Ghane et al. (2021) comes the whole pool, which is fitted once."""
        return range(1 if size > POOLED_SIZES[-1] else self.repeats)


def specific(subject: str, own: Shared, settings: Settings) -> Design | str:
    """Train on half of a person's whole trials and test on the rest, or why that cannot be."""
    if reason := segments.too_few(own, 2):
        return reason
    # What the training half holds when it is dealt the shortest trials.
    pieces = [np.unique(own["group"][own["is_second"] == s], return_counts=True)[1] for s in (0, 1)]
    sure = [int(np.sort(counts)[: ceil(len(counts) / 2)].sum()) for counts in pieces]
    sizes = tuple(size for size in SPECIFIC_SIZES if size <= sum(sure))
    if not sizes or min(sure) < 2:
        return (
            f"too few trials: half of them is {sure[0]} and {sure[1]} a task, and a person's own "
            f"model needs {SPECIFIC_SIZES[0]} in all and 2 of each"
        )

    def split(size: int, repeat: int) -> tuple[Shared, Shared]:
        rng = segments.generator(settings, subject, "specific", size, repeat)
        half = segments.folds(own, 2, rng)
        train, test = (segments.part(own, np.flatnonzero(half == k)) for k in (0, 1))
        return segments.draw(train, size, rng), test

    return Design(sizes, settings.repeats or REPEATS, imagery.P_SPECIFIC, split)


def independent(subject: str, own: Shared, others: Sequence[Shared], settings: Settings) -> Design:
    """Train on draws of the other people's segments, and test on all of this person's."""
    return _pooled(subject, segments.joined(others), own, len(others) + 1, settings)


def pooled_split(
    subject: str, own: Shared, others: Sequence[Shared], settings: Settings
) -> Design | str:
    """As in Ghane et al. (2021): half of everyone's data trains, this person's among it."""
    everyone = segments.joined([own, *others])
    source = segments.part(everyone, np.flatnonzero(~everyone["tested"]))
    test = segments.part(own, np.flatnonzero(own["tested"]))
    if not segments.fewest(test):
        return "too few trials: the test half lacks a task"
    return _pooled(subject, source, test, len(others) + 1, settings)


def _pooled(subject: str, source: Shared, test: Shared, people: int, settings: Settings) -> Design:
    available = min(len(source["peaks"]), MOST_POOLED)
    sizes = (*(size for size in POOLED_SIZES if size < available), available)
    # The repeats are shared among the people, so the cost grows with their number and no faster.
    wanted = settings.repeats or REPEATS
    repeats = max(min(wanted, 3), ceil(wanted / people))

    def split(size: int, repeat: int) -> tuple[Shared, Shared]:
        rng = segments.generator(settings, subject, "pooled", size, repeat)
        return segments.draw(source, size, rng), test

    return Design(sizes, repeats, imagery.P_INDEPENDENT, split)


def fitted(train: Shared, p: float, names: Sequence[str] = NAMES) -> dict[str, Scorer]:
    """Selects features and fits on `train`. Each result gives a test set's balanced accuracy."""
    features = train["peaks"].reshape(len(train["peaks"]), -1)
    columns = imagery.select(features, train["is_second"], p)

    def scorer(name: str) -> Scorer:
        model = classifiers.fit(name, features[:, columns], train["is_second"])
        return lambda test: segments.balanced(
            model.decide(test["peaks"].reshape(len(test["peaks"]), -1)[:, columns]), test
        )

    return {name: scorer(name) for name in names}


def cross_validated(train: Shared, p: float, rng: np.random.Generator) -> dict[str, float]:
    """Each classifier's mean balanced accuracy over 3 folds. Empty if `train` has no split."""
    splits = segments.inner_splits(train, INNER_FOLDS, rng)
    scores = [{n: score(test) for n, score in fitted(rest, p).items()} for rest, test in splits]
    return {name: fmean(fold[name] for fold in scores) for name in NAMES} if scores else {}


def has_pyriemann() -> bool:
    """Whether `tangent_space` can run, found without importing its library."""
    return find_spec("pyriemann") is not None


def tangent_space(train: Shared, test: Shared) -> float:
    """Covariances in the tangent space at the training set's mean, and logistic regression."""
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression

    def definite(data: Shared) -> Floats:
        # A flat channel or an average reference would make them singular.
        matrices = data["covariances"]
        ridge = 1e-4 * np.einsum("nii->ni", matrices).mean(axis=1) + imagery.FLOOR
        return np.asarray(matrices + ridge[:, None, None] * np.eye(matrices.shape[1]))

    # The log-Euclidean mean takes one pass, where the Riemannian mean takes dozens.
    space = TangentSpace(metric={"mean": "logeuclid", "map": "riemann"})
    vectors = space.fit_transform(definite(train))
    model = LogisticRegression(max_iter=1000).fit(vectors, train["is_second"])
    return segments.balanced(model.decision_function(space.transform(definite(test))), test)
