import numpy as np
import pytest

from bbcut.analysis.identity import classifiers, spectra
from bbcut.analysis.identity.examples import make_example
from bbcut.analysis.identity.recording import RATE_HZ, Recording
from bbcut.commands.identify import METHOD

NAMES = ("brisk", "loose", "heavy")


@pytest.fixture(scope="module")
def profile(heard):
    return spectra.drum_profile([spectra.percussive(heard(name), spectra.BASS_BINS) for name in NAMES])


@pytest.fixture(scope="module")
def examples(heard):
    random = np.random.default_rng(0)
    return [(label, make_example(heard(name), random)) for label, name in enumerate(NAMES) for _ in range(15)]


@pytest.mark.parametrize("method", METHOD.choices[1:])
def test_each_of_the_papers_methods_learns_from_made_examples(profile, examples, method):
    model = classifiers.train(method, examples[1::3] + examples[2::3], profile)
    scores = np.array([classifiers.score(method, model, 3, track) for _, track in examples[::3]])
    assert np.mean(scores.argmax(axis=1) == [label for label, _ in examples[::3]]) > 0.66  # twice chance
    assert ((scores >= 0) & (scores <= 1)).all()


def test_a_held_bass_note_is_suppressed_and_the_drums_are_not(heard):
    brisk = heard("brisk")
    note = np.sin(2 * np.pi * 107.7 * np.arange(len(brisk.mono)) / RATE_HZ).astype(np.float32)
    assert spectra.percussive(Recording(note, brisk.onsets), spectra.BASS_BINS)[10:-10].max() < 1
    assert spectra.percussive(brisk, spectra.BASS_BINS).max() > 100


def test_bass_drums_are_found_where_the_kicks_are(profile):
    times = np.arange(RATE_HZ // 2) / RATE_HZ
    kick = np.sin(2 * np.pi * 90 * times) * np.exp(-30 * times)
    hat = np.diff(np.random.default_rng(0).normal(size=len(times) + 1)) * np.exp(-30 * times)
    beat = Recording(np.concatenate([hat, kick, hat, hat, kick]).astype(np.float32), np.zeros(0))
    curve = spectra.detection(spectra.percussive(beat, spectra.BASS_BINS) * profile)
    seconds = np.flatnonzero(curve > 0.3 * curve.max()) * spectra.HOP / RATE_HZ
    assert set(np.round(seconds * 4) / 4) == {0.5, 2.0}
    assert spectra.bass_drum_features(beat, profile).shape == (7, 104)


def test_a_tie_goes_to_the_class_that_the_other_drums_prefer():
    class Contests:  # between classes (0, 1), (0, 2) and (1, 2)
        classes = np.arange(3)

        def decisions(self, drums):
            return drums

    for_0, for_1, for_2_then_1 = [9, 9, -9], [-0.1, -0.1, 0.1], [-0.1, -0.1, -0.1]
    scores = classifiers.vote(Contests(), np.array([for_0, for_0, for_1, for_1, for_2_then_1]))
    assert np.argsort(-scores).tolist() == [1, 0, 2]
    assert scores.max() < classifiers.PRESENT
