"""The two stages of feature selection (section 4.2). Labels are whole numbers from 0."""

import numpy as np

from bbcut.analysis.svm import Folds

_LEVELS = 3  # information is counted over thirds of each feature: sets are small, and finer tables would be empty
_RIDGE = 0.3


def cmim(features: np.ndarray, labels: np.ndarray, count: int) -> list[int]:
    """Columns in turn, each the one that says most about the labels given any one of those before it."""
    edges = np.quantile(features, np.arange(1, _LEVELS) / _LEVELS, axis=0)
    levels = (features[None] > edges[:, None]).sum(axis=0)
    scores = _information(levels, labels, np.zeros(len(labels), int))
    chosen: list[int] = []
    while len(chosen) < min(count, features.shape[1]):
        chosen.append(int(scores.argmax()))
        scores = np.minimum(scores, _information(levels, labels, levels[:, chosen[-1]]))
        scores[chosen] = -np.inf
    return chosen


def forward_selection(features: np.ndarray, labels: np.ndarray, folds: Folds, count: int) -> list[int]:
    """Columns in turn, each the one with which a machine errs least over `folds`.

    The machine is a least-squares SVM. It is fitted by one linear solve, and its error moves with every feature,
    whereas on a small set a count of right answers mostly ties.
    """
    scaled = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-9)
    targets = np.eye(labels.max() + 1)[labels]
    targets -= targets.mean(axis=0)
    distances = np.zeros((len(labels), len(labels)))
    chosen: list[int] = []

    def distances_with(column: int) -> np.ndarray:
        return distances + np.subtract.outer(scaled[:, column], scaled[:, column]) ** 2

    def error_with(column: int) -> float:
        kernel = np.exp(distances_with(column) / (-2 * (len(chosen) + 1)))
        kernel[np.diag_indices_from(kernel)] += _RIDGE
        error = 0.0
        for train, test in folds:
            weights = np.linalg.solve(kernel[train][:, train], targets[train])
            error += np.sum((kernel[test][:, train] @ weights - targets[test]) ** 2)
        return error

    while len(chosen) < min(count, features.shape[1]):
        best = min((column for column in range(features.shape[1]) if column not in chosen), key=error_with)
        distances = distances_with(best)
        chosen.append(best)
    return chosen


def _information(levels: np.ndarray, labels: np.ndarray, given: np.ndarray) -> np.ndarray:
    """I(column; label | given) for every column of `levels`, in bits."""
    shape = (levels.shape[1], _LEVELS, labels.max() + 1, _LEVELS)
    cells = np.ravel_multi_index((np.arange(shape[0]), levels, labels[:, None], given[:, None]), shape)
    joint = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape) / len(labels)
    independent = joint.sum(axis=1, keepdims=True) * joint.sum(axis=2, keepdims=True)
    ratio = joint * joint.sum(axis=(1, 2), keepdims=True) / np.maximum(independent, 1e-300)
    return (joint * np.log2(np.where(joint > 0, ratio, 1))).sum(axis=(1, 2, 3))
