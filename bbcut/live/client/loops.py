"""Fixed bars that go round and round in place of the procedures: kept bars, and variations of them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bbcut.live.client.launcher import Launcher
from bbcut.live.client.reloading import carried_over
from bbcut.live.client.scene_feed import ScenePlan
from bbcut.rendering.editing.variation import vary
from bbcut.rendering.parts import Entry
from bbcut.rendering.passages import Passage
from bbcut.rendering.tracks import store_of

_REMEMBERED_LOOPS = 64


class Loop(NamedTuple):
    name: str
    passages: Sequence[Passage]  # from beat 0
    slot: int | None = None  # the pad that it is kept on
    variations: int = 0  # between it and the bars that it is named after

    @property
    def title(self) -> str:
        return f"{self.name} var {self.variations}" if self.variations else self.name

    def varied(self, amount: float, seed: int) -> "Loop":
        passages = [vary(one.at(Fraction(0)), amount, seed).at(one.start) for one in self.passages]
        return Loop(self.name, passages, None, self.variations + 1)


class LoopPlaylist:
    """Passages round and round from the beat `origin`, at their own tempos or else at the performer's."""

    def __init__(self, passages: Sequence[Passage], *, sets_tempo: bool) -> None:
        self._passages, self.origin, self._sets_tempo = passages, Fraction(0), sets_tempo

    def after(self, plan: ScenePlan) -> ScenePlan:
        assert plan.passage
        return self.joined_at(plan.passage.end)

    def at(self, beat: Fraction) -> ScenePlan:
        self.origin = Fraction(0)
        return self.joined_at(beat)

    def from_the_top(self, beat: Fraction) -> ScenePlan:
        self.origin = beat
        return self.joined_at(beat)

    def joined_at(self, beat: Fraction) -> ScenePlan:
        within = (beat - self.origin) % self._passages[-1].end
        passage = next(passage for passage in self._passages if passage.end > within)
        passage = passage.at(beat - within + passage.start)
        return ScenePlan.of(passage.between(beat, passage.end), sets_tempo=self._sets_tempo)


class Loops:
    """The loop that is playing, and the way back through those before it."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher
        self._history: deque[Loop] = deque(maxlen=_REMEMBERED_LOOPS)

    @property
    def playing(self) -> Loop | None:
        return next(reversed(self._history.copy()), None)

    def play(self, loop: Loop, when: str, origin: Fraction | None = None) -> None:
        """From its first bar or, given the beat on which it last began, in step with that."""
        self._launch(loop, when, origin)
        if loop is not self.playing:
            self._history.append(loop)

    def vary(self, amount: float, seed: int, when: str) -> None:
        assert self.playing
        self.play(self.playing.varied(amount, seed), when, self.origin)

    def back(self, when: str) -> bool:
        """Play the loop before this one. False if there is none."""
        if len(self._history) < 2:
            return False
        earlier = self._history[-2]
        self._launch(earlier, when, self.origin if earlier.name == self._history[-1].name else None)
        self._history.pop()
        return True

    def clear(self) -> None:
        self._history.clear()

    @property
    def origin(self) -> Fraction:
        """The beat from which what is playing goes round."""
        playlist = self._launcher.playlist
        return playlist.origin if isinstance(playlist, LoopPlaylist) else self._launcher.feeds[-1].entry.origin

    def _launch(self, loop: Loop, when: str, origin: Fraction | None) -> None:
        """It takes over the master fader, which must not jump."""
        launcher, last, (first, *others) = self._launcher, self.playing, loop.passages
        if others:
            self._launch_passages(loop, when, origin)
            return
        preset = replace(first.preset, name=loop.title)
        if last and last.name == loop.name and len(last.passages) == 1:
            preset = carried_over(last.passages[0].preset, launcher.preset, preset)

        def origin_of(entry: Entry) -> Fraction:
            bar_line = entry.origin + entry.metre.bar_start(entry.metre.bar_at(entry.beat - entry.origin))
            return bar_line if origin is None else origin

        own_breaks = store_of(list(dict.fromkeys(track.source for track in first.tracks)), launcher.break_store)
        preset = preset.with_setting("volume", launcher.preset.constant("volume"))
        launcher.launch(preset, when, break_store=own_breaks, origin_of=origin_of)

    def _launch_passages(self, loop: Loop, when: str, origin: Fraction | None) -> None:
        volume_db = min(max(self._launcher.preset.constant("volume") - self._launcher.trim_db, -60), 12)
        passages = [
            replace(passage, preset=replace(passage.preset, name=loop.title).with_setting("volume", volume_db))
            for passage in loop.passages
        ]
        playlist = LoopPlaylist(passages, sets_tempo=False)
        playlist.origin = origin or Fraction(0)
        self._launcher.launch_playlist(playlist, playlist.from_the_top if origin is None else playlist.joined_at, when)
