"""An RBF support vector machine, fitted by scikit-learn but held as plain arrays and applied with numpy alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import product

import numpy as np

Folds = Sequence[tuple[np.ndarray, np.ndarray]]  # the rows to train on and the rows to test on, for each fold

COSTS = (1.0, 8.0, 64.0)
GAMMAS = (1.0, 1 / 4, 4.0, 1 / 16)  # in units of 1 / feature count; of settings that tie, the earliest wins


@dataclass(frozen=True, eq=False)
class Svm:
    """One machine for each pair of classes, over standardised features. Features are (examples, features)."""

    classes: np.ndarray  # the labels seen in training, sorted
    mean: np.ndarray  # (features,)
    scale: np.ndarray  # (features,): the spread, over the square root of gamma
    vectors: np.ndarray  # (support vectors, features), already scaled
    weights: np.ndarray  # (support vectors, pairs)
    intercepts: np.ndarray  # (pairs,)

    def decisions(self, features: np.ndarray) -> np.ndarray:
        """(examples, pairs), the pairs in the order (0, 1), (0, 2) ... (1, 2) ...; above 0 favours the first."""
        kernel = np.exp(-_squared_distances((features - self.mean) / self.scale, self.vectors))
        return kernel @ self.weights + self.intercepts

    def scores(self, features: np.ndarray) -> np.ndarray:
        """(examples, classes): the contests each class won, plus under half a vote for the margins to break ties."""
        first, second = (np.eye(len(self.classes))[side] for side in np.triu_indices(len(self.classes), 1))
        decisions = self.decisions(features)
        margins = decisions @ (first - second)
        return (decisions > 0) @ first + (decisions <= 0) @ second + margins / (3 * (np.abs(margins) + 1))

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.classes[self.scores(features).argmax(axis=1)]

    def to_arrays(self, prefix: str = "svm_") -> dict[str, np.ndarray]:
        return {prefix + field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str = "svm_") -> "Svm":
        """The reverse of `to_arrays`. Raises ValueError if the arrays do not make a machine."""
        try:
            svm = cls(**{field.name: arrays[prefix + field.name] for field in fields(cls)})
        except KeyError as error:
            raise ValueError(f"no array {error}") from None
        (class_count,), (vector_count, width) = svm.classes.shape, svm.vectors.shape
        pairs = class_count * (class_count - 1) // 2
        numbers = (svm.mean, svm.scale, svm.vectors, svm.weights, svm.intercepts)
        shapes = [(width,), (width,), (vector_count, width), (vector_count, pairs), (pairs,)]
        if not pairs or [array.shape for array in numbers] != shapes:
            raise ValueError("the shapes disagree")
        if not all(array.dtype.kind == "f" and np.isfinite(array).all() for array in numbers) or (svm.scale <= 0).any():
            raise ValueError("not finite numbers")
        return svm


def fit_svm(
    features: np.ndarray, labels: np.ndarray, *, cost: float = 8.0, gamma: float = 1.0, balanced: bool = False
) -> Svm:
    """Learn two or more classes. `gamma` is in units of 1 / feature count; `balanced` makes up for small classes."""
    from sklearn.svm import SVC

    mean, spread = _standardisation(features)
    scale = spread / np.sqrt(gamma / features.shape[1])
    fitted = SVC(C=cost, gamma=1.0, class_weight="balanced" if balanced else None)
    fitted.fit((features - mean) / scale, labels)

    # libsvm packs each vector's weights against the other classes into one column; unpack them by pair.
    ends = np.cumsum(fitted.n_support_)
    rows = [slice(end - count, end) for end, count in zip(ends, fitted.n_support_, strict=True)]
    weights = np.zeros((ends[-1], len(fitted.intercept_)))
    for pair, (first, second) in enumerate(zip(*np.triu_indices(len(rows), 1), strict=True)):
        weights[rows[first], pair] = fitted.dual_coef_[second - 1, rows[first]]
        weights[rows[second], pair] = fitted.dual_coef_[first, rows[second]]
    sign = -1 if len(rows) == 2 else 1  # scikit-learn turns a lone pair round
    return Svm(fitted.classes_, mean, scale, fitted.support_vectors_, sign * weights, sign * fitted.intercept_)


def make_folds(labels: np.ndarray, count: int, groups: np.ndarray | None = None, seed: int = 0) -> Folds:
    """Up to `count` folds with each class spread evenly over them. A group's examples all stay in one fold."""
    if groups is None:
        shuffled = np.random.default_rng(seed).permutation(len(labels))
        fold_of = np.empty(len(labels), int)
        fold_of[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % count
    else:
        _, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        fold_of = np.full(len(labels), -1)
        for group in np.argsort(-sizes, kind="stable"):  # the largest first, each to the emptiest fold
            fold_of[group_of == group] = np.bincount(fold_of + 1, minlength=count + 1)[1:].argmin()
    folds = [(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)) for fold in np.unique(fold_of)]
    return [(train, test) for train, test in folds if len(np.unique(labels[train])) > 1]


def count_right(
    features: np.ndarray,
    labels: np.ndarray,
    folds: Folds,
    settings: Sequence[tuple[float, float]],
    *,
    balanced: bool = False,
) -> np.ndarray:
    """How many test examples the machine gets right over all folds, for each (cost, gamma) in `settings`."""
    from sklearn import config_context
    from sklearn.svm import SVC

    right = np.zeros(len(settings), int)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        for train, test in folds:
            mean, spread = _standardisation(features[train])
            scaled = (features - mean) / spread
            distances = _squared_distances(scaled, scaled[train]) / features.shape[1]
            for index, (cost, gamma) in enumerate(settings):
                kernel = np.exp(-gamma * distances)
                machine = SVC(C=cost, kernel="precomputed", class_weight="balanced" if balanced else None)
                right[index] += np.sum(machine.fit(kernel[train], labels[train]).predict(kernel[test]) == labels[test])
    return right


def grid_search(features: np.ndarray, labels: np.ndarray, folds: Folds, *, balanced: bool = False) -> Svm:
    """The machine with the cost and gamma that do best over `folds`, fitted to all the examples."""
    settings = [(cost, gamma) for gamma, cost in product(GAMMAS, COSTS)]
    cost, gamma = settings[int(count_right(features, labels, folds, settings, balanced=balanced).argmax())]
    return fit_svm(features, labels, cost=cost, gamma=gamma, balanced=balanced)


def _standardisation(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    spread = features.std(axis=0, dtype=float)
    return features.mean(axis=0, dtype=float), np.where(spread > 1e-9, spread, 1.0)


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.maximum((first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T, 0)
