"""The clock source for `--follow`."""

from collections.abc import Callable

from bbcut.core.actions import Set
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.sync.messages import DrummerBeat, Steer, Transport
from bbcut.sync.source import ClockOptions, ClockSource, Listener, Move, Playhead

_STEP_SECONDS = 0.03
_SETTLE_SECONDS = 0.5
_LOST_SECONDS = 4
_MOST_HURRY = 0.2  # of the tempo
_BAR_BEATS = 4  # the drummer's
_JUMP_EARLY_SECONDS = 0.015  # with a block, so that the next phrase's first hit has not begun to fade in


class DrummerClock(ClockSource):
    """Slides onto the drummer's nearest beat. If their one is not ours, it waits for it at the end of a phrase."""

    leads = listens = True

    def __init__(self, options: ClockOptions) -> None:
        super().__init__(options)
        self.state, self.tempo_from = "listening", "drummer"
        self._drummer_beat: DrummerBeat | None = None
        self._steered_at = 0.0
        self._is_bar_set_by_hand = False

    @staticmethod
    def listener(rate: int, send: Callable[[object], None]) -> Listener:
        from bbcut.sync.drum_listener import DrumListener

        return DrumListener(rate, send)

    def hear(self, message: object) -> None:
        if isinstance(message, DrummerBeat):
            self._drummer_beat = message

    def ask(self, move: Set | Transport, playhead: Playhead) -> list[Move]:
        if isinstance(move, Transport) and move.running and self._is_heard(playhead):
            self._is_bar_set_by_hand = True  # the performer knows best, until the drummer stops
        return super().ask(move, playhead)

    def steer(self, playhead: Playhead) -> list[Move]:
        if not (self._drummer_beat and playhead.running):
            self._steered_at = playhead.seconds
            return []
        heard = self._drummer_beat
        bpm = min(max(heard.bpm, MIN_BPM), MAX_BPM)
        theirs = (heard.place or 0) + (playhead.seconds - heard.seconds) * bpm / 60
        if not self._is_heard(playhead):
            self._is_bar_set_by_hand = False
            self._enter("drummer lost", "No beat is heard; playing on at the last tempo.")
        else:
            self._enter("following", "Following the drummer.")
            if heard.place is not None and (jump := self._jump_to_their_bar(playhead, theirs, bpm)):
                return jump
        return self._slide(playhead, theirs, bpm)

    def _is_heard(self, playhead: Playhead) -> bool:
        return self._drummer_beat is not None and playhead.seconds - self._drummer_beat.seconds < _LOST_SECONDS

    def _jump_to_their_bar(self, playhead: Playhead, theirs: float, bpm: float) -> list[Move]:
        """Goes back by up to three beats, so that the next phrase begins on their one."""
        seconds_left = (playhead.phrase_end - playhead.beat) * 60 / playhead.bpm
        is_due = 0 <= seconds_left < playhead.block_seconds + _JUMP_EARLY_SECONDS
        ahead = (playhead.beat - playhead.origin - theirs) % _BAR_BEATS
        is_wrong = 0.5 < ahead < _BAR_BEATS - 0.5
        if not (is_due and is_wrong) or self._is_bar_set_by_hand or playhead.bar_beats % _BAR_BEATS:
            return []
        self.notices.append("Moved the bar to the drummer's one.")
        beat = (playhead.beat - ahead) if playhead.beat >= ahead else (playhead.beat - ahead + _BAR_BEATS)
        return [Transport(True, beat), Steer(beat, bpm)]

    def _slide(self, playhead: Playhead, theirs: float, bpm: float) -> list[Move]:
        elapsed, own = playhead.seconds - self._steered_at, playhead.bpm
        if elapsed < _STEP_SECONDS:
            return []
        self._steered_at = playhead.seconds
        share = min(elapsed / _SETTLE_SECONDS, 1)
        error = (theirs - playhead.beat + 0.5) % 1 - 0.5
        most = _MOST_HURRY * min(elapsed, 1) * bpm / 60
        if abs(bpm - own) < 0.03 * own:  # small changes glide, so that the pitch does not flutter
            bpm = own + (bpm - own) * share / 2
        return [Steer(playhead.beat + min(max(error * share, -most), most), bpm)]
