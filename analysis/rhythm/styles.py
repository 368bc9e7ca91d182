"""Learning styles from rhythm features, and judging that by cross-validation (section 4.2)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bbcut.analysis.rhythm.features import FEATURE_SETS, FEATURES, SELECTED_SETS
from bbcut.analysis.rhythm.selection import cmim, forward_selection
from bbcut.analysis.svm import Folds, Svm, grid_search, make_folds

_SHORTLIST = 40
_SELECTED = 20
_INNER_FOLDS = 3
_MAX_WRAPPER_EXAMPLES = 300  # forward selection takes the cube of this in time


@dataclass(frozen=True, eq=False)
class StyleModel:
    columns: np.ndarray  # which of FEATURES the machine reads
    svm: Svm  # its classes are the styles' names

    def scores(self, features: np.ndarray) -> np.ndarray:
        """(examples, styles) from 0 to 1: about the share of its one-to-one contests that each style wins."""
        return np.clip(self.svm.scores(features[:, self.columns]) + 1 / 3, 0, None) / (len(self.svm.classes) - 1 / 3)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.svm.predict(features[:, self.columns])

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {"features": np.array(FEATURES)[self.columns], **self.svm.to_arrays()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "StyleModel":
        """The reverse of `to_arrays`. Raises ValueError if the arrays do not make a model."""
        svm = Svm.from_arrays(arrays)
        names = arrays.get("features", np.zeros(0))
        if names.shape != svm.mean.shape or not names.size or svm.classes.dtype.kind != "U":
            raise ValueError("the features or the styles are not named")
        return cls(np.array([FEATURES.index(name) for name in names.tolist()]), svm)


def train(features: np.ndarray, styles: np.ndarray, feature_set: str, groups: np.ndarray | None = None) -> StyleModel:
    """Select features if the set calls for it, then search for the machine's settings, from these examples alone."""
    columns = FEATURE_SETS[feature_set]
    if feature_set in SELECTED_SETS:
        labels = np.unique(styles, return_inverse=True)[1]
        columns = columns[cmim(features[:, columns], labels, _SHORTLIST)]
        some = np.random.default_rng(0).permutation(len(labels))[:_MAX_WRAPPER_EXAMPLES]
        folds = _inner_folds(labels[some], None if groups is None else groups[some])
        columns = columns[forward_selection(features[some][:, columns], labels[some], folds, _SELECTED)]
    # Balanced, so that the style with the fullest folder does not swallow the rest.
    return StyleModel(columns, grid_search(features[:, columns], styles, _inner_folds(styles, groups), balanced=True))


def cross_validate(
    features: np.ndarray,
    styles: np.ndarray,
    feature_set: str,
    folds: Folds,
    groups: np.ndarray | None = None,
    on_fold: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """The confusion matrix: true styles down and predicted ones across, both sorted by name.

    Selection, scaling and the grid search are all done again inside each fold, so none sees what it is tested on.
    """
    names = np.unique(styles)
    confusion = np.zeros((len(names), len(names)), int)
    for known, unknown in folds:
        model = train(features[known], styles[known], feature_set, None if groups is None else groups[known])
        np.add.at(confusion, tuple(np.searchsorted(names, [styles[unknown], model.predict(features[unknown])])), 1)
        on_fold()
    return confusion


def _inner_folds(labels: np.ndarray, groups: np.ndarray | None) -> Folds:
    return make_folds(labels, _INNER_FOLDS, groups) or make_folds(labels, _INNER_FOLDS)
