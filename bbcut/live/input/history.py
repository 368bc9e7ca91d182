"""The last minute and a half of input, and the beats at which it was played.

Frames are the engine's. Input is filed under the frame that the player was hearing, so latency is already allowed for.
"""

from bisect import bisect_right
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bbcut.core.breaks import Break, Slice
from bbcut.engine.tables import Samples

KEPT_SECONDS = 90
_MARK_BEATS = 1 / 8  # between one mark and the next
_JUMP_BEATS = 0.5
_MOST_MARKS = 8192
_STAND_IN_BPM = 120
_STAND_IN_RATE = 8000


class InputBlock(NamedTuple):
    """A block of input, for the sequencer."""

    first_frame: int
    samples: Samples  # (frames, 2)
    dry: float = 0.0  # how much of it is to be heard at once


class _Mark(NamedTuple):
    beat: float
    frame: int
    frames_per_beat: float


class BeatMap:
    """Beats to frames and back, through every change of tempo since the music last jumped."""

    def __init__(self) -> None:
        self._marks = [_Mark(0, 0, 1)]

    def note(self, beat: float, frame: int, frames_per_beat: float) -> None:
        """Call this often, with the clock as it stands."""
        mark, last = _Mark(beat, frame, frames_per_beat), self._marks[-1]
        if abs(self.beat_at(frame) - beat) > _JUMP_BEATS or not frame:
            self._marks = [mark]
        elif beat >= last.beat + _MARK_BEATS:
            self._marks.append(mark)
            if len(self._marks) > _MOST_MARKS:
                del self._marks[: _MOST_MARKS // 4]

    def frame_at(self, beat: float) -> int:
        mark = self._marks[max(bisect_right(self._marks, beat, key=lambda mark: mark.beat) - 1, 0)]
        return mark.frame + round((beat - mark.beat) * mark.frames_per_beat)

    def beat_at(self, frame: float) -> float:
        mark = self._marks[max(bisect_right(self._marks, frame, key=lambda mark: mark.frame) - 1, 0)]
        return mark.beat + (frame - mark.frame) / mark.frames_per_beat


def stand_in(bars: int, metre: tuple[int, int] = (4, 4)) -> Break:
    """What procedures cut in place of the input: a silent break, labelled as a plain backbeat in eighths."""
    beats, beat_seconds = bars * Fraction(4 * metre[0], metre[1]), 60 / _STAND_IN_BPM
    slices = []
    for eighth in range(int(beats * 2)):
        beat = Fraction(eighth, 2)
        drum = {0: "kick", 1: "snare"}.get(beat % (beats / bars) % 2, "hat")  # type: ignore[call-overload]
        start = eighth / 2 * beat_seconds
        slices.append(
            Slice(
                start_seconds=start,
                end_seconds=start + beat_seconds / 2,
                beat=beat,
                deviation_beats=0,
                strength=0.5 if drum == "hat" else 1,
                drums=(drum,),
            )
        )
    return Break(
        name="the input",
        samples=np.zeros((round(beats * beat_seconds * _STAND_IN_RATE), 2), np.float32),
        rate=_STAND_IN_RATE,
        beats=beats,
        slices=tuple(slices),
        metre=metre,
    )
