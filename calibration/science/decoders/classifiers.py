"""LDA, RBF-SVM, CART and kNN for two classes, kept as plain arrays.

Each predicts what scikit-learn's does. LDA and kNN are written out here, because an analysis fits
thousands of them and the library's checks cost more than the arithmetic.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration.science.arrays import Floats
from studies.errors import InputError

FORMAT = 1
NAMES = ("lda", "svm", "cart", "knn")
LABELS = {"lda": "LDA", "svm": "SVM", "cart": "CART", "knn": "kNN"}
LEAF, NEIGHBOURS = 3, 3

Arrays = Mapping[str, NDArray[Any]]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted classifier: one of `NAMES`, and the arrays that it decides from."""

    name: str
    arrays: Arrays

    def decide(self, features: Floats) -> Floats:
        """(rows, features) to (rows,): above 0 for the second class, and roughly -1 to 1."""
        return np.asarray(_KINDS[self.name][1](self.arrays, np.atleast_2d(features)), np.float64)

    def to_json(self) -> dict[str, Any]:
        """The name and the arrays as lists, with a format number. Nothing is pickled."""
        arrays = {key: values.tolist() for key, values in self.arrays.items()}
        return {"format": FORMAT, "name": self.name, "arrays": arrays}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """What `to_json` stored. Raises InputError for an unknown format or name."""
        if stored.get("format") != FORMAT or stored.get("name") not in NAMES:
            raise InputError("This classifier is in a format that this version cannot read.")
        return cls(stored["name"], {key: np.array(v) for key, v in stored["arrays"].items()})


def fit(name: str, features: Floats, is_second: NDArray[Any]) -> Classifier:
    """The named classifier of `features` (trials, features) and `is_second` (trials,).

    SVM and kNN standardise the features by this training set.
    """
    if name not in NAMES:
        raise InputError(f"There is no classifier {name!r}. Choose from {', '.join(NAMES)}.")
    flags, rows = np.asarray(is_second, bool), np.asarray(features, np.float64)
    if len(flags) < NEIGHBOURS or flags.all() or not flags.any():
        raise InputError(f"A classifier needs both tasks, and {NEIGHBOURS} trials or more.")
    if not np.isfinite(rows).all():
        raise InputError("A classifier cannot learn from values that are not finite.")
    return Classifier(name, _KINDS[name][0](rows, flags))


def _fit_lda(x: Floats, y: Flags) -> Arrays:
    first, second = x[~y].mean(axis=0), x[y].mean(axis=0)
    within = x - np.where(y[:, None], second, first)
    spread = _spread(within)
    z = within / spread / np.sqrt(len(x))
    gap = (second - first) / spread
    # The pseudo-inverse of the covariance, through whichever product of z is the smaller.
    wide = z.shape[1] > len(z)
    values, vectors = np.linalg.eigh(z @ z.T if wide else z.T @ z)
    kept = values > 1e-8
    values, vectors = values[kept], vectors[:, kept]
    if wide:
        vectors = z.T @ vectors / np.sqrt(values)
    weights = vectors @ (gap @ vectors / values) / spread
    bias = np.log(y.sum() / (~y).sum()) - weights @ (first + second) / 2
    # Scaled to put the two class means 2 apart.
    half = weights @ (second - first) / 2 or 1.0
    return {"weights": weights / half, "bias": np.array(bias / half)}


def _lda(model: Arrays, x: Floats) -> Any:
    return x @ model["weights"] + model["bias"]


def _fit_svm(x: Floats, y: Flags) -> Arrays:
    from sklearn import config_context  # slow to import
    from sklearn.svm import SVC

    scaling = {"mean": x.mean(axis=0), "spread": _spread(x)}
    z = _scaled(scaling, x)
    gamma = 1 / (z.shape[1] * z.var()) if z.var() else 1.0
    with config_context(assume_finite=True, skip_parameter_validation=True):
        svm = SVC(kernel="precomputed").fit(np.exp(-gamma * _distances(z, z)), y)
    found = {"points": z[svm.support_], "weights": svm.dual_coef_[0], "bias": svm.intercept_}
    return scaling | found | {"gamma": np.array(gamma)}


def _svm(model: Arrays, x: Floats) -> Any:
    kernel = np.exp(-model["gamma"] * _distances(_scaled(model, x), model["points"]))
    return kernel @ model["weights"] + model["bias"]


def _fit_cart(x: Floats, y: Flags) -> Arrays:
    from sklearn import config_context
    from sklearn.tree import DecisionTreeClassifier

    cart = DecisionTreeClassifier(min_samples_leaf=LEAF, random_state=0)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        tree = cart.fit(x.astype(np.float32), y, check_input=False).tree_
    shares = tree.value[:, 0]
    return {
        "left": tree.children_left.copy(),
        "right": tree.children_right.copy(),
        "feature": tree.feature.copy(),
        "threshold": tree.threshold.copy(),
        "vote": (shares[:, 1] - shares[:, 0]) / shares.sum(axis=1),
    }


def _cart(model: Arrays, x: Floats) -> Any:
    single = x.astype(np.float32)  # as the tree saw its training data
    node = np.zeros(len(x), np.int64)
    for _ in model["left"]:
        going = np.flatnonzero(model["left"][node] >= 0)
        if not len(going):
            break
        at = node[going]
        lower = single[going, model["feature"][at]] <= model["threshold"][at]
        node[going] = np.where(lower, model["left"][at], model["right"][at])
    return model["vote"][node]


def _fit_knn(x: Floats, y: Flags) -> Arrays:
    scaling = {"mean": x.mean(axis=0), "spread": _spread(x)}
    return scaling | {"points": _scaled(scaling, x), "vote": np.where(y, 1, -1)}


def _knn(model: Arrays, x: Floats) -> Any:
    distances = _distances(_scaled(model, x), model["points"])
    nearest = np.argpartition(distances, NEIGHBOURS - 1, axis=1)[:, :NEIGHBOURS]
    return model["vote"][nearest].mean(axis=1)


def _spread(x: Floats) -> Floats:
    spread = x.std(axis=0)
    return np.where(spread > 1e-12, spread, 1.0)


def _scaled(model: Arrays, x: Floats) -> Floats:
    return np.asarray((x - model["mean"]) / model["spread"])


def _distances(a: Floats, b: Floats) -> Floats:
    """Squared, from each row of `a` to each row of `b`."""
    return np.asarray((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T)


_KINDS: dict[str, tuple[Callable[[Floats, Flags], Arrays], Callable[[Arrays, Floats], Any]]] = {
    "lda": (_fit_lda, _lda),
    "svm": (_fit_svm, _svm),
    "cart": (_fit_cart, _cart),
    "knn": (_fit_knn, _knn),
}
