"""Chooses the beat on which each change comes in, and has it ready by then."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from bbcut.core.actions import Set
from bbcut.core.errors import BBCutError
from bbcut.core.time import Metre, to_beats
from bbcut.engine.sounds import LayerSound
from bbcut.live.client.failures import failure_sentence
from bbcut.live.client.lookahead import SAFE_SECONDS
from bbcut.live.client.scene_feed import SceneFeed, ScenePlan
from bbcut.live.client.scenes import Playlist, Scenes
from bbcut.live.messages import End, SequencerMessage, Tempos
from bbcut.live.status import Status
from bbcut.rendering.parts import Entry
from bbcut.rendering.tempo_changes import tempo_changes
from bbcut.rendering.tracks import load_tracks
from bbcut.settings.break_store import BreakStore
from bbcut.settings.presets import Preset
from bbcut.sync.messages import Transport

_NOTICE_SECONDS = 0.1  # the least time that a scene is given to reach the sequencer
_PIPE_BYTES_PER_SECOND = 1e8
_PREPARING_SECONDS = 3  # before a passage ends, the next one's sounds are made
_POLL_SECONDS = 0.03
_TAG_SLACK_SECONDS = 0.05  # a time tag this little after a bar line means that bar line


class Launcher(Scenes):
    """Sends the first scene, the changes that are asked for, and the passages of a playlist as they fall due."""

    latency_seconds = 0.0  # of the sound card
    _sequel: SceneFeed | None = None  # the last that a playlist chose by itself

    @property
    def chosen_plan(self) -> ScenePlan:
        """The last to be sent, unless that is only waiting to follow on from the one that is heard."""
        with self._lock:
            return self.feeds[0 if self.feeds[-1] is self._sequel else -1].plan

    def opening(self, music: Preset | Playlist, beats: Fraction | None) -> Callable[[], None]:
        """Gets ready, which may fail, and returns the function that begins."""
        if isinstance(music, Preset):
            entry, source = Entry(self.seed, music.metre), self.break_store.break_for(music.layers[0])
            tempos = tempo_changes(music, source.bpm, entry)
            bpm = next(tempos)[1]
            plan = ScenePlan(music, load_tracks(music, self.break_store, bpm), entry)
        else:
            self.playlist, plan = music, music.at(Fraction(0))
            assert plan.passage
            tempos = iter(plan.passage.tempos)
            bpm = next(tempos)[1]
        feed = self._new_feed(plan)
        feed.tempos = None if self._is_led else tempos
        self._connection.status = Status(bpm=bpm)
        sounds = self._sounds(plan, bpm)
        then: list[SequencerMessage] = [*feed.opening(bpm), Set(None, "bpm", bpm)]
        if beats:
            then.append(End(float(beats)))

        def begin() -> None:
            self._send_scene(feed, sounds, [*then, Transport(True, 0)])
            for job in (self._send_tempos, self._follow_on):
                threading.Thread(target=self._repeat, args=(job,), daemon=True).start()

        return begin

    def launch(
        self,
        preset: Preset | None,
        when: str,
        *,
        new_sounds: bool = True,
        bpm: float | None = None,
        break_store: BreakStore | None = None,
        origin_of: Callable[[Entry], Fraction] = lambda entry: entry.origin,
    ) -> None:
        """Play another preset, or the same one afresh, from the next beat, bar or phrase.

        Its breaks come from `break_store`, or else from the last one's. `origin_of` may count its bars from elsewhere.
        """
        with self._lock:
            self._missed = [] if preset is None or preset.name == self.preset.name else None
            preset = preset or self.preset
        try:
            with self.busy():
                tracks, break_store = self.feeds[-1].plan.tracks, break_store or self.break_store
                if new_sounds:
                    tracks = load_tracks(preset, break_store, bpm or self._connection.bpm)

                def plan_at(entry: Entry) -> ScenePlan:
                    return ScenePlan(preset, tracks, replace(entry, origin=origin_of(entry)))

                self._launch(plan_at, None, preset.metre, when, new_sounds, bpm)
            self.break_store = break_store
        finally:
            self._missed = None

    def launch_playlist(self, playlist: Playlist, plan_at: Callable[[Fraction], ScenePlan], when: str) -> None:
        """From the next bar or phrase, play what `plan_at` gives for that beat, and then the rest of a playlist."""
        when = "bar" if when == "beat" else when
        with self.busy():
            self._launch(lambda entry: plan_at(entry.beat), playlist, self.feeds[0].entry.metre, when, True, None)

    def choose_sequel_again(self) -> None:
        """The playlist has changed its mind about what follows the passage that is playing."""
        with self._lock:
            playing, playlist = self.feeds[0].plan, self.playlist
            if not (playlist and playing.passage and len(self.feeds) > 1 and self.feeds[-1] is self._sequel):
                return
            if playing.passage.end > self._connection.beat_in(_NOTICE_SECONDS) and (plan := playlist.after(playing)):
                self._send_plan(plan)
                self._sequel = self.feeds[-1]

    def _launch(
        self,
        plan_at: Callable[[Entry], ScenePlan],
        playlist: Playlist | None,
        metre: Metre,
        when: str,
        new_sounds: bool,
        bpm: float | None,
    ) -> None:
        """Tries later and later beats, until all is ready in time for one."""
        connection, notice = self._connection, _NOTICE_SECONDS
        sounds: list[LayerSound] = []
        while not connection.ended.is_set():
            locates = connection.status.locates
            plan = plan_at(self._entry(metre, when, notice))
            if new_sounds and (playlist or not sounds):
                sounds = self._sounds(plan, bpm)
            margin = notice / 2 + sum(sound.tape.nbytes for sound in sounds) / _PIPE_BYTES_PER_SECOND
            feed = self._new_feed(plan)
            then: list[SequencerMessage] = [*feed.opening(connection.bpm)]
            self._wait_for_sequel_before(plan.entry.beat)
            with self._lock:
                status = connection.status
                if locates == status.locates and (not status.running or plan.entry.beat > connection.beat_in(margin)):
                    self.playlist = playlist
                    if bpm and not self._is_led:
                        then.append(
                            Tempos([(float(plan.entry.beat), bpm)]) if status.running else Set(None, "bpm", bpm)
                        )
                    missed, self._missed = self._missed, None
                    self._send_scene(feed, sounds, then + self._lead(feed))
                    for change in missed or ():
                        self._set_if_legal(*change)
                    return
            notice *= 2

    def _wait_for_sequel_before(self, beat: Fraction) -> None:
        """The sequencer holds one scene in waiting, and a passage must not end with nothing after it."""
        connection = self._connection
        while self.playlist and connection.status.running and not connection.ended.is_set():
            passage = self.feeds[0].plan.passage
            if not (passage and connection.beat_in(-SAFE_SECONDS) < passage.end < beat):
                return
            connection.ended.wait(_POLL_SECONDS)

    def _entry(self, metre: Metre, when: str, notice_seconds: float) -> Entry:
        status = self._connection.status
        if not status.running:
            return Entry(self.seed, metre, to_beats(status.cue))
        if (tag := self._connection.time_tag) is not None:
            notice_seconds = max(notice_seconds, tag - time.perf_counter() - self.latency_seconds - _TAG_SLACK_SECONDS)
        soonest = self._connection.beat_in(notice_seconds)
        playing = next((feed for feed in reversed(self.feeds) if feed.plan.entry.beat <= soonest), self.feeds[0])
        old, origin = playing.entry.metre, playing.entry.origin
        bar = old.bar_at(soonest - origin)
        beat = origin + old.bar_start(bar + 1)
        if when == "beat" and metre == old:
            bar_line = origin + old.bar_start(bar)
            beat = min(bar_line + math.ceil(soonest - bar_line), beat)
        elif when == "phrase":
            beat = playing.phrase_end_after(soonest) or beat
        if playing.plan.passage and playing.plan.passage.end > soonest:
            beat = min(beat, playing.plan.passage.end)
        return Entry(self.seed, metre, beat, origin if metre == old else beat)

    def _repeat(self, job: Callable[[], None]) -> None:
        while not self._connection.ended.wait(_POLL_SECONDS):
            try:
                job()
            except Exception as error:  # the sequencer plays the last good bars round
                self._complain(failure_sentence(error))

    def _send_tempos(self) -> None:
        for feed in list(self.feeds):
            try:
                feed.send_tempos()
            except BBCutError:
                feed.tempos = None
                raise

    def _follow_on(self) -> None:
        """When a passage is about to end, send the next."""
        connection, playlist, last = self._connection, self.playlist, self.feeds[0]
        passage = last.plan.passage
        if not (playlist and passage and len(self.feeds) == 1 and connection.status.running):
            return
        if passage.end > connection.beat_in(_PREPARING_SECONDS):
            return
        try:
            plan = playlist.after(last.plan)
            with self.busy():
                sounds = self._sounds(plan) if plan else None
            # It is held back, since the knobs turn whatever was sent last.
            while passage.end > connection.beat_in(2 * SAFE_SECONDS) and self.feeds[-1] is last:
                if connection.ended.wait(_POLL_SECONDS):
                    return
            with self.busy(), self._lock:
                if self.feeds[-1] is not last:
                    return
                if not (latest := playlist.after(last.plan)):
                    self.playlist = None
                    connection.send(End(0, float(passage.end)))
                else:
                    self._send_plan(latest, sounds if plan and latest.visit == plan.visit else None)
                    self._sequel = self.feeds[-1]
        except Exception:
            self.playlist = None
            raise
