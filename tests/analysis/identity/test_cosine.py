import numpy as np
import pytest

from bbcut.analysis.identity.cosine import choose, match_segments
from bbcut.analysis.identity.recording import Recording


def test_a_longer_segment_wins_only_from_among_the_top_five():
    similarity = np.array([[0.9, 0.8, 0.7, 0.6, 0.5, 0.4]])
    assert choose(similarity, np.array([[1.0, 1.1, 1, 1, 1, 9]])) == [0]
    assert choose(similarity, np.array([[1.0, 1.2, 1, 1, 1, 9]])) == [1]
    assert choose(similarity, np.array([[1.0, 1.2, 1, 1, 2, 9]])) == [4]


def test_undoing_the_pitch_finds_more_segments_and_amplitudes_are_scaled(heard):
    source = heard("loose")
    track = Recording(source.mono / 2, source.onsets).pitched(5)

    def right(semitones):
        segmented, placings = match_segments(track, source, ([], []), semitones)
        return [p for p in placings if abs(p.seconds * 2 ** (5 / 12) - segmented.onsets[p.index]) < 0.03]

    assert len(right(5)) > max(len(right(0)), 0.7 * len(source.onsets))
    assert np.median([placing.gain for placing in right(5)]) == pytest.approx(0.5, abs=0.03)


def test_a_bar_line_starts_a_segment(heard):
    source = heard("brisk")
    line = source.onsets[source.lengths.argmax()] + source.lengths.max() / 2
    assert line in match_segments(source, source, ([], [line]))[0].onsets
