"""Where each beat of a performance fell, in frames."""

from bisect import bisect_right

from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.live.trace import ClockMark

_LEAST_STEP_BEATS = 0.249  # a followed clock is corrected far more often than anyone wants to see in a file
_ROUNDING_FRAMES = 2


class TempoLine:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self.marks = [ClockMark(0, 0.0, 120.0)]

    def add(self, mark: ClockMark) -> None:
        while self.marks and (self.marks[-1].beat >= mark.beat or self.marks[-1].frame >= mark.frame):
            self.marks.pop()
        self.marks.append(mark)

    def forget(self, beat: float) -> None:
        del self.marks[: self._place(beat)]

    def at(self, beat: float) -> ClockMark:
        mark = self.marks[self._place(beat)]
        return ClockMark(round(self._frame_from(mark, beat)), beat, mark.bpm)

    def beat_at(self, frame: int) -> float:
        mark = self.marks[max(bisect_right(self.marks, frame, key=lambda mark: mark.frame) - 1, 0)]
        return mark.beat + (frame - mark.frame) * mark.bpm / 60 / self._rate

    def tempos(self, start: float, end: float) -> list[tuple[float, float]]:
        """(beat, bpm) counted from `start`, which put the beats up to `end` on the frames where they were heard."""
        kept = [self.at(start)]
        passed = None  # the latest mark that lay on the line from the last one kept
        for mark in [*self.marks[self._place(start) + 1 : self._place(end) + 1], self.at(end)]:
            last = passed or kept[-1]
            if mark.beat - last.beat < _LEAST_STEP_BEATS or mark.frame <= last.frame:
                continue
            if abs(self._frame_from(kept[-1], mark.beat) - mark.frame) > _ROUNDING_FRAMES:
                bpm = (mark.beat - last.beat) * 60 * self._rate / (mark.frame - last.frame)
                if not passed:
                    kept.pop()
                kept.append(last._replace(bpm=min(max(bpm, MIN_BPM), MAX_BPM)))
            elif mark.bpm == last.bpm and mark.beat < end:
                passed = mark
                continue
            kept.append(mark)
            passed = None
        return [(mark.beat - start, mark.bpm) for mark in kept if mark.beat < end]

    def _place(self, beat: float) -> int:
        return max(bisect_right(self.marks, beat, key=lambda mark: mark.beat) - 1, 0)

    def _frame_from(self, mark: ClockMark, beat: float) -> float:
        return mark.frame + (beat - mark.beat) * 60 * self._rate / mark.bpm
