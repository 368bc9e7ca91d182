"""The clock source for `--link`: Ableton Link, in which every peer may change the tempo, start and stop."""

import math
import time

from bbcut.core.actions import Pad, Set
from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.sync.messages import Steer, Transport
from bbcut.sync.source import CLOSE_ENOUGH_SECONDS, ClockOptions, ClockSource, Move, Playhead

_DISCOVERY_SECONDS = 0.6  # for peers to answer, and their session to be joined
_SAME_BPM = 3e-3  # Link rounds a tempo to whole microseconds a beat
_CLOCK_READINGS = 5  # at most


class LinkClock(ClockSource):
    """With peers, the music is steered onto their bars. Alone, Link is moved onto ours, so nothing is disturbed."""

    leads = True

    def __init__(self, options: ClockOptions) -> None:
        super().__init__(options)
        try:
            import link

            self._link = link.Link(120)
        except (ImportError, AttributeError):  # another package has the same name
            raise BBCutError(
                "Ableton Link is an extra, since it is under the GPL; install it with: pip install LinkPython-extern"
            ) from None
        self._link.startStopSyncEnabled = True
        self._link.enabled = True
        self._settled_at = time.perf_counter() + _DISCOVERY_SECONDS
        self._is_starting = False  # the music is to begin on the next bar...
        self._is_counted_in = False  # ...and Link's beat 0 has been put there
        self._peers_play = False

    def hear(self, message: object) -> None:
        if isinstance(message, Pad) and message.action == "link" and message.velocity > 0:
            self._link.enabled = not self._link.enabled
            self._settled_at = time.perf_counter() + _DISCOVERY_SECONDS

    def ask(self, move: Set | Transport, playhead: Playhead) -> list[Move]:
        session, micros = self._link.captureAppSessionState(), self._micros(playhead)
        if isinstance(move, Set):
            if self._has_opened or not self._link.numPeers():  # the tempo that we open with is not forced on others
                multiple = _multiple(session.tempo()) if self.peers else 1
                session.setTempo(float(move.value) / multiple, micros)
                self._link.commitAppSessionState(session)
            return [move]
        if not self._has_opened:  # nor does our opening start them
            self._has_opened, self._is_starting = True, not self._waits_for_start
            return []
        self._peers_play = self._is_starting = move.running and not self._is_starting
        self._is_counted_in = False
        session.setIsPlaying(self._peers_play, micros)
        self._link.commitAppSessionState(session)
        return [] if move.running else [move]

    def steer(self, playhead: Playhead) -> list[Move]:
        self._count_peers()
        session = self._link.captureAppSessionState()
        is_settled = time.perf_counter() > self._settled_at
        if session.isPlaying() != self._peers_play:
            self._peers_play = session.isPlaying()
            if is_settled and not self._peers_play:
                self._is_starting = self._is_counted_in = False
                return [Transport(False, 0)] if playhead.running else []
            self._is_starting |= is_settled and not playhead.running
        multiple = _multiple(session.tempo())
        bpm = min(max(session.tempo() * multiple, MIN_BPM), MAX_BPM)
        if abs(bpm - playhead.bpm) < _SAME_BPM:
            bpm = playhead.bpm
        if playhead.running:
            return self._keep_in_phase(playhead, bpm, multiple)
        moves: list[Move] = [] if bpm == playhead.bpm else [Set(None, "bpm", bpm)]
        if self._is_starting and is_settled:
            moves += self._start_on_the_bar(playhead, bpm, multiple)
        return moves

    def close(self) -> None:
        self._link.enabled = False

    def _keep_in_phase(self, playhead: Playhead, bpm: float, multiple: float) -> list[Move]:
        session, micros = self._link.captureAppSessionState(), self._micros(playhead)
        quantum = playhead.bar_beats / multiple
        in_bars = playhead.beat - playhead.origin
        half_bar = playhead.bar_beats / 2
        error = (session.phaseAtTime(micros, quantum) * multiple - in_bars + half_bar) % playhead.bar_beats - half_bar
        if abs(error) * 60 / bpm <= CLOSE_ENOUGH_SECONDS:
            error = 0
        elif not self.peers:
            session.requestBeatAtTime(in_bars / multiple, micros, quantum)
            self._link.commitAppSessionState(session)
            error = 0
        elif playhead.beat + error < -half_bar / 2:  # there is no music before the first beat
            error += playhead.bar_beats
        return [Steer(playhead.beat + error, bpm)] if error or bpm != playhead.bpm else []

    def _start_on_the_bar(self, playhead: Playhead, bpm: float, multiple: float) -> list[Move]:
        """Link makes beat 0 the peers' next bar line or, if there are none, now."""
        session, micros = self._link.captureAppSessionState(), self._micros(playhead)
        quantum = playhead.bar_beats / multiple
        if not self._is_counted_in:
            self._is_counted_in = True
            session.requestBeatAtTime(0, micros, quantum)
            self._link.commitAppSessionState(session)
        beat = session.beatAtTime(micros, quantum) * multiple
        if beat * 60 / bpm < -2 * playhead.block_seconds:
            return []
        self._is_starting = self._is_counted_in = False
        return [Transport(True, 0), Steer(beat, bpm)] if self.peers else [Transport(True, 0)]

    def _count_peers(self) -> None:
        self.peers = self._link.numPeers()
        state = f"Link: {self.peers} peer{'s' * (self.peers != 1)}" if self._link.enabled else "Link: off"
        self._enter(state, f"{state}.")

    def _micros(self, playhead: Playhead) -> int:
        """When the next frame is heard, by Link's clock. That is not `perf_counter`, and may drift from it."""
        for _ in range(_CLOCK_READINGS):
            before, micros, after = time.perf_counter(), self._link.clock().micros(), time.perf_counter()
            if after - before < CLOSE_ENOUGH_SECONDS:  # or else this thread was put aside in between
                break
        return micros + round((playhead.wall_seconds - after) * 1e6)


def _multiple(link_bpm: float) -> float:
    """Our beats to each of Link's, whose tempo may be far above our highest."""
    return 2.0 ** -max(math.ceil(math.log2(link_bpm / (MAX_BPM + _SAME_BPM))), 0)
