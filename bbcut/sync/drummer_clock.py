"""The clock source for `--follow`."""

from collections.abc import Callable

from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.sync.messages import DrummerBeat, Steer
from bbcut.sync.source import ClockOptions, ClockSource, Listener, Move, Playhead

_STEP_SECONDS = 0.03
_SETTLE_SECONDS = 0.5
_LOST_SECONDS = 4
_MOST_HURRY = 0.2  # of the tempo


class DrummerClock(ClockSource):
    """Slides onto the drummer's nearest beat. The bar stays ours: a pulse does not say where the one is."""

    leads = listens = True

    def __init__(self, options: ClockOptions) -> None:
        super().__init__(options)
        self.state, self.tempo_from = "listening", "drummer"
        self._drummer_beat: DrummerBeat | None = None
        self._steered_at = 0.0

    @staticmethod
    def listener(rate: int, send: Callable[[object], None]) -> Listener:
        from bbcut.sync.drum_listener import DrumListener

        return DrumListener(rate, send)

    def hear(self, message: object) -> None:
        if isinstance(message, DrummerBeat):
            self._drummer_beat = message

    def steer(self, playhead: Playhead) -> list[Move]:
        elapsed = playhead.seconds - self._steered_at
        if elapsed < _STEP_SECONDS:
            return []
        self._steered_at = playhead.seconds
        if not (self._drummer_beat and playhead.running):
            return []
        age = playhead.seconds - self._drummer_beat.seconds
        if age < _LOST_SECONDS:
            self._enter("following", "Following the drummer.")
        else:
            self._enter("drummer lost", "No beat is heard; playing on at the last tempo.")
        bpm, own = min(max(self._drummer_beat.bpm, MIN_BPM), MAX_BPM), playhead.bpm
        share = min(elapsed / _SETTLE_SECONDS, 1)
        error = (age * bpm / 60 - playhead.beat + 0.5) % 1 - 0.5
        most = _MOST_HURRY * min(elapsed, 1) * bpm / 60
        if abs(bpm - own) < 0.03 * own:  # small changes glide, so that the pitch does not flutter
            bpm = own + (bpm - own) * share / 2
        return [Steer(playhead.beat + min(max(error * share, -most), most), bpm)]
