import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bbcut.analysis.svm import Svm, fit_svm, grid_search, make_folds


def blobs(class_count, seed=0):
    random = np.random.default_rng(seed)
    labels = np.repeat(np.arange(class_count) * 3, 20)
    centres = np.random.default_rng(9).normal(size=(class_count * 3, 4))
    return (centres[labels] + random.normal(size=(len(labels), 4))) * [1, 10, 100, 0.1], labels


@pytest.mark.parametrize("class_count", [2, 3, 5])
def test_numpy_prediction_is_scikit_learns(class_count):
    (features, labels), (unseen, _) = blobs(class_count), blobs(class_count, seed=1)
    scaler = StandardScaler().fit(features)
    theirs = SVC(C=4, gamma=2 / 4, break_ties=True).fit(scaler.transform(features), labels)
    ours = Svm.from_arrays(fit_svm(features, labels, cost=4, gamma=2).to_arrays())
    assert np.array_equal(ours.predict(unseen), theirs.predict(scaler.transform(unseen)))
    if class_count > 2:
        assert np.allclose(ours.scores(unseen), theirs.decision_function(scaler.transform(unseen)), atol=5e-3)


def test_grid_search_finds_the_narrow_kernel_that_a_chessboard_needs():
    points = np.random.default_rng(0).uniform(0, 4, (900, 2))
    labels = points.astype(int).sum(axis=1) % 2
    searched = grid_search(points[:500], labels[:500], make_folds(labels[:500], 3))
    plain = fit_svm(points[:500], labels[:500], cost=1)
    assert np.mean(searched.predict(points[500:]) == labels[500:]) > 0.85
    assert np.mean(plain.predict(points[500:]) == labels[500:]) < 0.75


@pytest.mark.parametrize(
    "name, value", [("weights", np.zeros((1, 1))), ("scale", np.zeros(4)), ("mean", np.full(4, np.nan))]
)
def test_arrays_that_make_no_machine_are_refused(name, value):
    with pytest.raises(ValueError):
        Svm.from_arrays(fit_svm(*blobs(3)).to_arrays() | {f"svm_{name}": value})


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 5)), min_size=1, max_size=40), st.integers(2, 10))
def test_no_group_is_on_both_sides_of_a_fold(rows, count):
    labels, groups = np.array(rows).T
    for train, test in make_folds(labels, count, groups):
        assert not set(groups[train]) & set(groups[test])
        assert sorted([*train, *test]) == list(range(len(rows)))


def test_folds_share_each_class_evenly():
    labels = np.repeat([0, 1, 2], 10)
    assert [np.bincount(labels[test]).tolist() for _, test in make_folds(labels, 5)] == [[2, 2, 2]] * 5
