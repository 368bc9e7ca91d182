"""The one place where a beat becomes a frame."""


class Clock:
    """A tempo and one known point. Every frame is worked out from that point, so errors never add up."""

    def __init__(self, rate: int, bpm: float) -> None:
        self.rate = rate
        self.set(0.0, 0.0, bpm)

    def set(self, frame: float, beat: float, bpm: float) -> None:
        self._frame = frame
        self._beat = beat
        self.bpm = bpm
        self.frames_per_beat = self.rate * 60 / bpm

    def change_tempo(self, beat: float, bpm: float) -> None:
        self.set(self._frame + (beat - self._beat) * self.frames_per_beat, beat, bpm)

    def frame_at(self, beat: float) -> int:
        return round(self._frame + (beat - self._beat) * self.frames_per_beat)

    def beat_at(self, frame: float) -> float:
        return self._beat + (frame - self._frame) / self.frames_per_beat
