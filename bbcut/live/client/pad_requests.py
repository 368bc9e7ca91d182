"""Answers the actions that the sound process cannot: those that choose the music, keep it or vary it."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from bbcut.core.actions import ACTIONS, KEEP_BARS, Pad
from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.limits import MAX_BPM
from bbcut.core.parameters import plain_name
from bbcut.live.client.live_set import QUANTISE, LiveSet
from bbcut.live.client.loops import Loop
from bbcut.live.client.song_playlist import SongPlaylist
from bbcut.live.status import Status
from bbcut.rendering.request import checked_seed
from bbcut.settings.break_store import Source


class PadRequests:
    """Has a method `on_<action>` for each, which is given the pad's value. A pad's runs in the background."""

    def __init__(self, live_set: LiveSet) -> None:
        self._live_set, self._selection = live_set, live_set.selection
        self._pressed_frame: int | None = None  # of the pad being answered
        self._taps: list[float] = []
        self._seeds = [live_set.launcher.seed]
        self._seed_place = 0
        self._waiting: deque[tuple[Pad, int]] = deque()  # each with the frame at which it was pressed

    def hear(self, status: Status) -> None:
        for frame, pad in status.journal:
            if isinstance(pad, Pad) and pad.velocity > 0 and ACTIONS[pad.action].answered_by == "client":
                self._waiting.append((pad, frame))
                self._live_set.later(self._answer_next)

    def close(self) -> None:
        """It holds nothing open."""

    def answer(self, pad: Pad, frame: int | None = None) -> object:
        """Do what a pad asks, which was pressed at a frame, or else now."""
        with self._selection.lock:
            self._pressed_frame = frame
            try:
                return getattr(self, f"on_{pad.action}")(pad.value)
            finally:
                self._pressed_frame = None

    def on_reseed(self, seed: int | None) -> None:
        """It goes after the one that was playing, so that a step back returns to that."""
        self._note_seed(self._live_set.launcher.seed)  # a song may have brought its own
        self._use_seed(seed := checked_seed(seed))
        self._note_seed(seed)

    def on_seed(self, step: int) -> None:
        place = min(max(self._seed_place + step, 0), len(self._seeds) - 1)
        if step and place == self._seed_place:
            raise BBCutError(f"This is the {'first' if step < 0 else 'latest'} seed; reseed for a new one.")
        self._use_seed(self._seeds[place])
        self._seed_place = place

    def on_preset(self, value: int | str) -> None:
        names = self._live_set.preset_names()
        self._choose(
            names, self._selection.written.name, value, "preset", lambda at: self._live_set.choose_preset(names[at])
        )

    def on_grab(self, _: None) -> None:
        if not self._live_set.input:
            raise BBCutError("There is no input to grab; play with --input.")
        self._live_set.input.grab(self._pressed_frame)

    def on_break(self, value: int | str) -> None:
        live_set, store = self._live_set, self._live_set.break_store
        sources = list(store.sources)
        if len(sources) < 2 and isinstance(value, int):
            raise BBCutError("There is only one break; name several, or a folder, to switch between them.")

        def choose(place: int) -> None:
            live_set.change(None, [sources[place]])
            live_set.announce(f"Break {store.load(sources[place]).name}")

        self._choose(list(map(_name_of, sources)), store.first, value, "break", choose)

    def on_procedure(self, value: int | str) -> None:
        script, request = self._selection.script, self._selection.written.request
        if not script:
            raise BBCutError("No script is playing; play with --script FILE.py.")
        if len(script.names) < 2 and isinstance(value, int):
            raise BBCutError(f"{script.procedure.name} is the script's only procedure; define another beside it.")

        def choose(place: int) -> None:
            self._selection.choose_procedure(replace(request, procedure=script.names[place]), self._live_set.quantise)
            self._live_set.announce(f"Procedure {script.names[place]}")

        self._choose(script.names, script.procedure.name, value, "procedure", choose)

    def on_program(self, number: int) -> None:
        """A song's pins come first, and then the map's. Only if there are none does the order of the list count."""
        live_set, song = self._live_set, self._live_set.song
        sections, presets = song.arranger.song.programs if song else {}, live_set.controllers.programs
        if number + 1 in sections:
            self.on_section(sections[number + 1] + 1)
        elif number in presets:
            live_set.choose_preset(presets[number])
        elif sections or presets:
            return
        elif song:
            self.on_section(number + 1)
        elif number < len(names := live_set.preset_names()):
            live_set.choose_preset(names[number])
        else:
            raise BBCutError(f"There is no preset for program {number + 1}; there are {len(names)}.")

    def on_keep(self, bars: int) -> Path:
        live_set, kept = self._live_set, self._live_set.kept
        with live_set.launcher.busy():
            heard = live_set.recent_bars.last(bars or kept.bars, self._pressed_frame)
            path = kept.add(heard, live_set.ready.rate)
        name = os.path.join(path.parent.name, path.stem)
        live_set.say(f"Kept {_bars(heard.bars)} on pad {kept.latest}, and as {name}.json and .wav.")
        return path

    def on_keep_length(self, _: None) -> None:
        kept = self._live_set.kept
        kept.bars = KEEP_BARS[(KEEP_BARS.index(kept.bars) + 1) % len(KEEP_BARS)]
        self._live_set.say(f"Keep and vary will take the last {_bars(kept.bars)}.")

    def on_kept(self, slot: int) -> None:
        loop = self._live_set.kept.loop(slot)
        self._selection.play_loop(loop, self._live_set.quantise)
        self._live_set.announce(f"Pad {loop.slot}, {loop.title}")

    def on_vary(self, amount: float, seed: int | None = None) -> None:
        """If nothing is looping, the last bars begin to."""
        live_set, selection, seed = self._live_set, self._selection, checked_seed(seed)
        if selection.loops.playing:
            selection.loops.vary(amount, seed, live_set.quantise)
        else:
            if replayed := selection.replayed():
                loop, origin = replayed, selection.loops.origin
            else:
                heard = live_set.recent_bars.last(live_set.kept.bars, self._pressed_frame)
                loop, origin = Loop(selection.written.name, heard.passages), heard.beat
            selection.play_loop(loop.varied(amount, seed), live_set.quantise, origin)
        live_set.announce("A variation")

    def on_back(self, _: None) -> None:
        live_set, loops = self._live_set, self._selection.loops
        if not loops.playing:
            raise BBCutError("There is nothing to go back from; play kept bars or a variation first.")
        name = loops.playing.title if loops.back(live_set.quantise) else self._selection.resume(live_set.quantise)
        live_set.announce(f"Back to {name}")

    def on_section(self, section: int | str) -> None:
        self._enter_song(lambda song: song.launch(section, self._live_set.quantise))

    def on_skip(self, step: int) -> None:
        self._enter_song(lambda song: song.skip(step, self._live_set.quantise))

    def on_hold(self, is_held: bool | None) -> None:
        song = self._song
        song.hold(not song.is_held if is_held is None else is_held)
        self._live_set.say("This section will repeat." if song.is_held else "The song goes on.")

    def on_tap(self, _: None) -> None:
        seconds = (self._pressed_frame or 0) / self._live_set.ready.rate
        self._taps = [*self._taps[-7:], seconds] if self._taps and seconds - self._taps[-1] < 2 else [seconds]
        if len(self._taps) >= 3 and seconds > self._taps[0]:
            bpm = min(60 * (len(self._taps) - 1) / (seconds - self._taps[0]), MAX_BPM)
            self._live_set.set("bpm", round(bpm, 1))

    def on_nudge(self, bpm: int) -> None:
        self._live_set.set("bpm", round(self._live_set.connection.bpm) + bpm)

    def on_recount(self, factor: Fraction) -> None:
        self._live_set.correct_tempo(factor)

    def on_quantise(self, _: None) -> None:
        live_set, choices = self._live_set, QUANTISE.choices
        live_set.quantise = choices[(choices.index(live_set.quantise) + 1) % len(choices)]
        live_set.say(f"Changes land on the next {live_set.quantise}.")

    def _answer_next(self) -> None:
        """A change takes a moment, so a held key or quick taps would pile up. Those that have are answered as one."""
        if not self._waiting:
            return
        pad, frame = self._waiting.popleft()
        while self._waiting and (both := _together(pad, self._waiting[0][0])):
            pad, frame = both, self._waiting.popleft()[1]
        self.answer(pad, frame)

    @property
    def _song(self) -> SongPlaylist:
        if not self._live_set.song:
            raise BBCutError("There is no song; play with --song NAME or FILE.")
        return self._live_set.song

    def _enter_song(self, launch: Callable[[SongPlaylist], str]) -> None:
        name = self._selection.enter_song(partial(launch, self._song))
        self._live_set.announce(f"Section {name}")

    def _note_seed(self, seed: int) -> None:
        if seed != self._seeds[self._seed_place]:
            self._seed_place += 1
            self._seeds.insert(self._seed_place, seed)

    def _use_seed(self, seed: int) -> None:
        self._selection.reseed(seed, self._live_set.quantise)
        self._live_set.announce(f"Seed {seed}")

    def _choose(
        self, names: Sequence[str], current: int | str, value: int | str, what: str, choose: Callable[[int], None]
    ) -> None:
        """Choose by name, or step from the current one past any that cannot be played."""
        if isinstance(value, str):
            plain = [plain_name(name) for name in names]
            if plain_name(value) not in plain:
                raise BBCutError(f"There is no {what} called {brief(value)}; {suggest(value, names[:40])}")
            choose(plain.index(plain_name(value)))
            return
        start = current if isinstance(current, int) else names.index(current) if current in names else -(value > 0)
        skipped: dict[str, BBCutError] = {}
        for further in range(len(names)):
            place = (start + value + (further if value >= 0 else -further)) % len(names)
            try:
                choose(place)
                break
            except BBCutError as error:
                skipped[names[place]] = error
        if skipped:
            self._live_set.say(f"Skipped {brief(', '.join(skipped))[1:-1]}. {next(iter(skipped.values()))}")


def _together(first: Pad, second: Pad) -> Pad | None:
    """One pad that ends where the two would, if there is one."""
    row = ACTIONS[first.action]
    if first.action != second.action or not row.is_quantised or first.action == "back":
        return None
    if row.is_step and isinstance(first.value, int) and isinstance(second.value, int):
        return Pad(first.action, first.value + second.value)
    return second if first.value == second.value else None


def _name_of(source: Source) -> str:
    return source.name if isinstance(source, Break) else "demo" if source is None else Path(source).stem


def _bars(count: int) -> str:
    return "1 bar" if count == 1 else f"{count} bars"
