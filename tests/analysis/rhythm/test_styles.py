import numpy as np
import pytest

from bbcut.analysis.rhythm.features import FEATURES
from bbcut.analysis.rhythm.selection import cmim, forward_selection
from bbcut.analysis.rhythm.styles import StyleModel, cross_validate, train
from bbcut.analysis.svm import make_folds

LABELS = np.arange(48) % 4
STYLES = np.array(list("abcd"))[LABELS]


def noise():
    return np.random.default_rng(0).normal(size=(len(LABELS), len(FEATURES)))


def telling():
    """Columns 5 and 6 say the same half of the label, and column 300 the other half."""
    features = noise()
    features[:, 5] = features[:, 6] = 0.1 * features[:, 5] + LABELS % 2
    features[:, 300] = 0.1 * features[:, 300] + LABELS // 2
    return features


def test_both_selections_pass_over_a_copy():
    assert set(cmim(telling(), LABELS, 2)) == {5, 300}
    assert set(forward_selection(telling()[:, [0, 5, 6, 300, 9]], LABELS, make_folds(LABELS, 3), 2)) == {1, 3}


def test_cross_validation_does_not_learn_from_what_it_tests():
    folds = make_folds(STYLES, 2)
    confusion = cross_validate(noise(), STYLES, "combined", folds)
    assert confusion.sum(axis=1).tolist() == [12] * 4
    assert confusion.trace() < 20  # selecting from all 627 columns beforehand would score far above chance
    assert cross_validate(noise() + LABELS[:, None], STYLES, "combined", folds).trace() > 40


def test_a_model_keeps_twenty_features_and_survives_as_arrays():
    model = train(telling(), STYLES, "combined")
    assert len(model.columns) == 20 and {5, 300} <= set(model.columns)
    arrays = model.to_arrays()
    assert np.array_equal(StyleModel.from_arrays(arrays).scores(telling()), model.scores(telling()))
    with pytest.raises(ValueError):
        StyleModel.from_arrays(arrays | {"features": np.array(["cowbell.ME"] * 20)})
