"""Binning and decoders as scikit-learn estimators."""

import threading
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import LinearSVC
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from calibration.science.arrays import Floats
from calibration.science.decoders import lda
from calibration.science.features.binning import Statistic, log_bins

# liblinear has one random generator for the whole process, so fits on two threads would
# disturb each other and a replay would no longer give the same model.
_LIBLINEAR = threading.Lock()


def linear_svc(
    features: Floats, is_second: NDArray[np.bool_], C: float, random_state: int = 0
) -> LinearSVC:
    """liblinear's SVM of unscaled `features` (windows, features) and `is_second` (windows,).

    It minimises ½‖w‖² + C Σ max(0, 1 - y w·x)², with y = ±1 and the intercept as one more weight.
    """
    svm = LinearSVC(C=C, dual="auto", random_state=random_state)
    with _LIBLINEAR, warnings.catch_warnings():
        # Unscaled features with a large C often reach the iteration limit. That is the method.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return svm.fit(features, is_second)


def solver_for(features: Floats) -> str:
    """The liblinear solver that dual="auto" takes. A fitted LinearSVC does not say."""
    windows, width = features.shape
    return "dual coordinate descent" if windows < width else "primal trust-region Newton"


class LogBinner(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Power spectra (windows, frequencies) to log10 bins (windows, n_bins)."""

    def __init__(self, n_bins: int = 100, statistic: Statistic = "mean") -> None:
        self.n_bins = n_bins
        self.statistic = statistic

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Checks the settings and that no power is negative. It learns only the input's width."""
        if self.n_bins < 1 or self.statistic not in ("mean", "median"):
            raise ValueError("n_bins must be 1 or more, and statistic 'mean' or 'median'.")
        check_non_negative(validate_data(self, X), "LogBinner")
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """(windows, frequencies) of power to (windows, bins) of log10 power."""
        check_is_fitted(self)
        power = validate_data(self, X, reset=False, dtype=np.float64)
        return log_bins(power, self.n_bins, self.statistic)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags


class PairDecoder(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A linear decoder of two tasks. A positive decision value means `classes_[1]`."""

    def _solve(self, features: Floats, is_second: NDArray[np.bool_]) -> tuple[Floats, float]:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learns `coef_` and `intercept_` from X (windows, features) and two labels in y."""
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        if type_of_target(labels) != "binary":
            raise ValueError("Only binary classification is supported.")
        self.classes_ = np.unique(labels)
        if len(self.classes_) < 2:
            raise ValueError("A pair needs two tasks, but the labels hold only one class.")
        self.coef_, self.intercept_ = self._solve(features, labels == self.classes_[1])
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """(windows, features) to (windows,): `X @ coef_ + intercept_`."""
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False) @ self.coef_ + self.intercept_)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """(windows,) of labels: `classes_[1]` where the decision value is above 0."""
        is_second = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_second.astype(int)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class PairSVM(PairDecoder):
    """The decoder of Merrill et al. (2015): liblinear's SVM on unscaled features."""

    def __init__(self, C: float = 100.0, random_state: int = 0) -> None:
        self.C = C
        self.random_state = random_state

    def _solve(self, features: Floats, is_second: NDArray[np.bool_]) -> tuple[Floats, float]:
        svm = linear_svc(features, is_second, self.C, self.random_state)
        return svm.coef_[0], float(svm.intercept_[0])


class PairLDA(PairDecoder):
    """The default decoder. Features are each channel's log bins, one channel after another."""

    def __init__(self, shrinkage: float = 0.5, channels: int = 1) -> None:
        self.shrinkage = shrinkage
        self.channels = channels

    def _solve(self, features: Floats, is_second: NDArray[np.bool_]) -> tuple[Floats, float]:
        first, second = (lda.Sums.of(features[is_second == i], self.channels) for i in (0, 1))
        weights, intercept = lda.solve(first, second, self.shrinkage)
        return weights, float(intercept)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # it is blind to a change in all features alike
        return tags
