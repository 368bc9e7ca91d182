"""The classifiers of Hockman and Davies (sections 2 and 3). A model is a table of plain arrays."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from bbcut.analysis.identity import spectra
from bbcut.analysis.identity.recording import Recording
from bbcut.analysis.signal import Floats, Indices
from bbcut.analysis.svm import COSTS, GAMMAS, Svm, count_right, fit_svm, make_folds

Model = Mapping[str, np.ndarray]
Example = tuple[int, Recording]  # a class, counted from 0, and a track that has it

STRANGER = -1  # the class of a track that has none of the breaks
PRESENT = 0.5  # a majority
BINARY_METHODS = ("binary-svm", "binary-network")

_COLUMNS = {"b-svm": spectra.BFS_COLUMNS, "m-svm": spectra.MFCC_COLUMNS}
_SEARCH_TRACKS = 10  # of each class, for the grid search
_REST_RATIO = 3  # a binary classifier sees this many drums of the rest for each of its own
_HIDDEN_NODES = 256
_EPOCHS = 200
_COMPONENTS = 16
_GMM_FRAMES = 128  # of each track


def train(method: str, examples: Iterable[Example], profile: Floats) -> dict[str, np.ndarray]:
    """A model for `score`. `profile` is the bass drum's, from `spectra.drum_profile`."""
    describe: Callable[[Recording], Floats] = (
        _some_frames if method == "m-gmm" else lambda track: spectra.bass_drum_features(track, profile)
    )
    classes, described = zip(*((label, describe(track)) for label, track in examples), strict=True)
    tracks = np.repeat(np.arange(len(classes)), [len(rows) for rows in described])
    features, labels = np.concatenate(described)[:, _COLUMNS.get(method, slice(None))], np.array(classes)[tracks]
    if method == "m-gmm":
        return _mixtures(features, labels)
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-6
    features = (features - mean) / spread
    axes = np.eye(len(mean)) if method == "binary-network" else spectra.principal_axes(features)
    model, features = {"profile": profile, "mean": mean, "axes": axes / spread[:, None]}, features @ axes
    if method == "binary-network":
        return model | _networks(features, labels)
    cost, gamma = _grid_search(features, labels, tracks)
    if method != "binary-svm":
        return model | fit_svm(features, labels, cost=cost, gamma=gamma).to_arrays()
    for label, (rows, is_own) in enumerate(_one_against_rest(features, labels)):
        model |= fit_svm(rows, ~is_own, cost=cost, gamma=gamma, balanced=True).to_arrays(f"svm{label}_")
    return model


def score(method: str, model: Model, count: int, track: Recording) -> Floats:
    """From 0 to 1 for each of the `count` classes: the share of the track's bass drums (or frames) that vote for it."""
    if method == "m-gmm":
        return _likelihood_shares(model, spectra.mfccs(track))
    if method in BINARY_METHODS:
        margins = drum_margins(method, model, count, track)
        leaning = (1 + np.tanh(margins)).sum(axis=0) / max(2 * len(margins), 1)
        return ((margins > 0).sum(axis=0) + leaning) / (len(margins) + 1)
    drums = _projected(method, model, track)
    return vote(Svm.from_arrays(model), drums) if len(drums) else np.zeros(count)


def drum_margins(method: str, model: Model, count: int, track: Recording) -> Floats:
    """(drums, classes) from a binary method: above 0 where a bass drum is of that break."""
    drums = _projected(method, model, track)
    if method == "binary-svm":
        return np.hstack([Svm.from_arrays(model, f"svm{label}_").decisions(drums) for label in range(count)])
    hidden = np.maximum(drums @ model["inner"] + model["inner_bias"][:, None], 0)
    return (hidden @ model["outer"])[:, :, 0].T + model["outer_bias"].T


def vote(svm: Svm, drums: Floats) -> Floats:
    """Each class's share of the drums. Tied classes are voted on again by themselves, until one is ahead."""
    count = len(svm.classes)
    wins = np.zeros((len(drums), count, count))
    first, second = np.triu_indices(count, 1)
    decisions = svm.decisions(drums)
    # A sliver of the margin settles a drum on which the contests go round in a circle.
    wins[:, first, second] = (decisions > 0) + np.tanh(decisions) / (2 * count)
    wins[:, second, first] = 1 - wins[:, first, second]

    def votes_among(classes: Indices) -> Indices:
        return np.bincount(wins[:, classes][:, :, classes].sum(axis=2).argmax(axis=1), minlength=len(classes))

    tied = np.arange(count)
    votes = again = votes_among(tied)
    while len(ahead := tied[again == again.max()]) < len(tied):
        tied, again = ahead, votes_among(ahead)
    leaning = wins.sum(axis=2).mean(axis=0).clip(0) / (2 * count)  # under a half: it orders classes with equal votes
    leaning[tied] += 0.5
    return (votes + leaning) / (len(drums) + 1)


def _projected(method: str, model: Model, track: Recording) -> Floats:
    features = spectra.bass_drum_features(track, model["profile"])[:, _COLUMNS.get(method, slice(None))]
    return (features - model["mean"]) @ model["axes"]


def _grid_search(features: Floats, labels: Indices, tracks: Indices) -> tuple[float, float]:
    """The best cost and gamma in three-fold cross-validation, split by track."""
    few = np.concatenate([np.unique(tracks[labels == label])[:_SEARCH_TRACKS] for label in np.unique(labels)])
    rows = np.isin(tracks, few)
    settings = [(cost, gamma) for gamma, cost in product(GAMMAS, COSTS)]
    folds = make_folds(labels[rows], 3, tracks[rows])
    return settings[int(count_right(features[rows], labels[rows], folds, settings).argmax())]


def _one_against_rest(features: Floats, labels: Indices) -> Iterator[tuple[Floats, np.ndarray]]:
    random = np.random.default_rng(0)
    for label in range(labels.max() + 1):
        own = np.flatnonzero(labels == label)
        rows = np.concatenate([own, random.permutation(np.flatnonzero(labels != label))[: _REST_RATIO * len(own)]])
        yield features[rows], labels[rows] == label


def _networks(features: Floats, labels: Indices) -> dict[str, np.ndarray]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    layers = []
    for rows, is_own in _one_against_rest(features.astype(np.float32), labels):
        network = MLPClassifier(
            (_HIDDEN_NODES,), solver="sgd", learning_rate_init=0.02, max_iter=_EPOCHS, tol=1e-3, random_state=0
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(rows, is_own)
        (inner, outer), (inner_bias, outer_bias) = network.coefs_, network.intercepts_
        layers.append((inner, inner_bias, outer, outer_bias - np.log(is_own.sum() / (~is_own).sum())))  # even odds
    return _stacked(("inner", "inner_bias", "outer", "outer_bias"), layers)


def _some_frames(track: Recording) -> Floats:
    frames = spectra.mfccs(track)
    return frames[np.linspace(0, len(frames) - 1, _GMM_FRAMES).astype(int)]


def _mixtures(frames: Floats, labels: Indices) -> dict[str, np.ndarray]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    mixtures = []
    for label in range(labels.max() + 1):
        mixture = GaussianMixture(_COMPONENTS, covariance_type="diag", reg_covar=1e-3, random_state=0)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            mixture.fit(frames[labels == label].astype(float))
        mixtures.append((mixture.weights_, mixture.means_, mixture.covariances_))
    return _stacked(("weights", "means", "variances"), mixtures)


def _likelihood_shares(model: Model, frames: Floats) -> Floats:
    """The classes' mean log-likelihoods a frame, as shares of 1."""
    from scipy.special import logsumexp, softmax

    means = []
    for weights, centres, variances in zip(model["weights"], model["means"], model["variances"], strict=True):
        distances = ((frames[:, None] - centres) ** 2 / variances + np.log(variances)).sum(axis=2)
        means.append(logsumexp(np.log(weights) - distances / 2, axis=1).mean())
    return softmax(means)


def _stacked(names: tuple[str, ...], rows: Iterable[tuple[np.ndarray, ...]]) -> dict[str, np.ndarray]:
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
