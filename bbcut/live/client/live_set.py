"""One live set: its parts, the thread that does slow jobs, and what there is to tell."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Protocol

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike
from bbcut.engine.parameters import GLOBAL_PARAMETERS
from bbcut.engine.voice_parameters import PREPARED_KEYS
from bbcut.generators.values import Setting, is_dynamic
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.failures import failure_sentence
from bbcut.live.client.kept_bars import KeptBars
from bbcut.live.client.reloading import WatchedBreaks
from bbcut.live.client.selection import Selection
from bbcut.live.client.song_playlist import SongPlaylist
from bbcut.live.input.grabbing import InputGrabber
from bbcut.live.recording.recent_bars import RecentBars
from bbcut.live.recording.recorder import Recorder
from bbcut.live.rig import Ready
from bbcut.live.status import Status
from bbcut.rendering.request import Request
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.preset_file import PRESETS, write_preset
from bbcut.settings.presets import LAYER_CHOICES
from bbcut.settings.songs import RampFunction

if TYPE_CHECKING:
    from bbcut.live.client.controllers import MidiControllers
    from bbcut.live.client.osc_remote import OscRemote

QUANTISE = Parameter("quantise", "bar", choices=("beat", "bar", "phrase"))
_WATCH_SECONDS = 0.15
_logger = logging.getLogger(__name__)


def needs_a_scene(key: str) -> bool:
    """Whether a change of this setting must be prepared, and so lands as a new preset does."""
    return key in ("metre", "glide") or key.rpartition(".")[2] in (*LAYER_CHOICES, *PREPARED_KEYS)


class Listener(Protocol):
    """Hears every status, in the thread that reads them, and is closed with the set."""

    def hear(self, status: Status) -> None: ...

    def close(self) -> None: ...


class LiveSet:
    """Methods raise BBCutError and leave the music as it was. `later` runs a slow one in the background.

    Nothing is said until `begin`, so that a mistake is the only thing that a set which cannot start says.
    """

    # These are set by `start_set`.
    ready: Ready
    recent_bars: RecentBars
    controllers: "MidiControllers"
    osc: "OscRemote"

    def __init__(
        self,
        connection: SoundConnection,
        sources: Source | Sequence[Source],
        request: Request,
        *,
        say: Callable[[str], None],
        seed: int | None = None,
        quantise: str = "bar",
        source_options: Mapping[str, Any] | None = None,
        keep_in: PathLike = "kept",
    ) -> None:
        self.connection, self.on_message = connection, say
        self.quantise = QUANTISE.check(quantise)
        self.problem = ""  # why what is playing is not what was asked for
        self.working_since: float | None = None  # by `time.perf_counter`, while a job is holding up the others
        self.recorder: Recorder | None = None
        self.input: InputGrabber | None = None
        self.listeners: list[Listener] = []
        self.kept = KeptBars(keep_in)
        self._held_back: list[str] | None = []
        self._jobs: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._worker = threading.Thread(target=self._work, daemon=True)
        self.selection = Selection(connection, sources, request, seed, source_options, self.say, self._complain)
        self.launcher, self.break_store = self.selection.launcher, self.selection.break_store
        self._watched_breaks = WatchedBreaks()

    @property
    def song(self) -> SongPlaylist | None:
        return self.selection.song

    @property
    def kept_playing(self) -> int | None:
        """The pad of the kept bars that are playing, counting from 1."""
        loop = self.selection.loops.playing
        return loop.slot if loop else None

    def attach(self, listener: Listener) -> None:
        self.listeners.append(listener)

    def begin(self) -> None:
        """Start to listen and to work, once the first scene has been sent."""
        self.connection.listen(self._hear)
        held_back, self._held_back = self._held_back, None
        for message in held_back or ():
            self.say(message)
        self._worker.start()
        self._analyse_neighbours()

    def close(self) -> None:
        """The listeners are closed last, so that they hear the end."""
        self.connection.close()
        if self._worker.is_alive() and self._worker is not threading.current_thread():
            self._worker.join(5)  # it may be saving kept bars
        self.selection.close()
        for listener in reversed(self.listeners):
            listener.close()

    def say(self, message: str) -> None:
        if self._held_back is None:
            self.on_message(message)
        else:
            self._held_back.append(message)

    def announce(self, change: str) -> None:
        """Say that a change is on its way."""
        self.problem = ""
        when = "bar" if self.launcher.playlist and self.quantise == "beat" else self.quantise
        self.say(f"{change}, from the next {when}." if self.connection.status.running else f"{change}.")

    def later(self, job: Callable[[], object]) -> None:
        """Jobs run one at a time, in order. One that fails is told to the performer."""
        self._jobs.put(job)

    def set(self, key: str, value: Setting) -> None:
        """Change a parameter, as `--set` does."""
        key, leader = plain_name(key), self.connection.status.tempo_from
        if key == "bpm" and leader:
            raise BBCutError(f"The tempo comes from the {leader}; change it there.")
        if needs_a_scene(key) or (key == "bpm" and is_dynamic(value)):
            with self.selection.lock:
                self.selection.relaunch_with(key, value, self.quantise)
        else:
            self.launcher.set(key, value)

    def amend(self, asked: Request, source: Source, when: str | None) -> None:
        """Change whatever is asked for, and keep the rest."""
        request, last = asked, self.selection.written.request
        if asked.preset is None and asked.song is None:
            if asked.procedure or asked.script or asked.replay:
                request = replace(asked, preset=last.preset)
            else:
                request = replace(last, settings={**last.settings, **asked.settings})
        bpm = asked.settings.get("bpm")
        bpm = None if bpm is None or is_dynamic(bpm) else GLOBAL_PARAMETERS["bpm"].check(bpm)
        self.change(None if asked == Request() else request, [] if source is None else [source], when, bpm)

    def change(
        self, request: Request | None, sources: Sequence[Source] = (), when: str | None = None, bpm: float | None = None
    ) -> None:
        """Play another request, on the first of `sources` if there are any. A folder stands for its breaks."""
        when = QUANTISE.check(when or self.quantise)
        store, sources = self.break_store, BreakStore(sources).sources if sources else []
        with self.selection.lock, self.launcher.busy():
            first = store.first
            try:
                if sources:
                    store.choose(sources[0])
                if request is None:
                    self.selection.again(when, bpm)
                else:
                    self.selection.change(request, when, bpm)
            except BBCutError:
                store.first = first
                raise
            store.sources += [source for source in sources if source not in store.sources]
            self.problem = ""
        if sources:
            self._analyse_neighbours()

    def choose_preset(self, name: str) -> None:
        """The one that the set began with comes back with its script and settings."""
        first = self.selection.first
        self.change(first.request if first.preset and name == first.name else Request(preset=name))
        self.announce(f"Preset {name}")

    def preset_names(self) -> list[str]:
        """Those that `p` steps through, which include the file that the set began with."""
        first = self.selection.first.preset
        return list(dict.fromkeys([*PRESETS.files(), *([first.name] if first else [])]))

    def correct_tempo(self, factor: Fraction) -> None:
        """The drummer or, if there is none, the break has been heard at half or double its tempo."""
        if notice := self.connection.scale_tempo(factor):
            self.say(notice)
            return
        with self.selection.lock:
            if self.selection.loops.playing:
                raise BBCutError("A loop is playing, whose cuts are fixed; go back first.")
            source = self.launcher.feeds[-1].sources[0]
            if not MIN_BPM <= source.bpm * factor <= MAX_BPM:
                raise BBCutError(f"The break's tempo must stay from {MIN_BPM:g} to {MAX_BPM:g} bpm; go the other way.")
            was_own = abs(self.connection.bpm - source.bpm) < 0.01
            self.break_store.correct(source, source.at_tempo_times(factor))
            self.selection.again("beat", source.bpm * factor if was_own else None)
        self.say(f"The break is now {source.bpm * factor:.1f} bpm; --source-bpm says so from the start.")

    def save_preset(self, path: PathLike) -> None:
        """Write what is playing, with its knobs and its tempo."""
        if self.selection.loops.playing:
            raise BBCutError("A loop is playing, and a preset cannot hold one; keep it, or go back first.")
        preset, entry = self.launcher.preset, self.launcher.feeds[-1].entry
        beat = max(float(self.connection.beat_in(0)), float(entry.beat)) - float(entry.origin)
        for layer in preset.layers:  # a preset cannot hold a song's ramp, so it is saved where it stands
            ramps = {key: ramp for key, ramp in layer.settings.items() if isinstance(ramp, RampFunction)}
            preset = preset.with_settings({f"{layer.name}.{key}": ramp.at(beat) for key, ramp in ramps.items()})
        if not is_dynamic(preset.settings.get("bpm")):
            preset = preset.with_setting("bpm", round(self.connection.bpm, 2))
        write_preset(preset, path)
        self.selection.watch()

    def _complain(self, message: str) -> None:
        self.problem = message
        self.say(f"{message} The last good music plays on.")

    def _hear(self, status: Status) -> None:
        self.launcher.hear(status)
        for listener in self.listeners:
            try:
                listener.hear(status)
            except Exception:  # the others must still hear it
                _logger.exception("%s failed on a status.", type(listener).__name__)
        for notice in status.notices:
            self.say(notice)

    def _work(self) -> None:
        """Runs the slow jobs, reloads what has been saved, and ends scripts that are no longer played."""
        while not self.connection.ended.is_set():
            try:
                with contextlib.suppress(Empty):
                    self._run(self._jobs.get(timeout=_WATCH_SECONDS))
                with self.selection.lock:
                    self._reload_what_was_saved()
                    self.selection.end_unused_scripts()
            except Exception as error:  # this thread must outlive any one job
                with contextlib.suppress(Exception):  # and a user's `on_message`
                    self.say(failure_sentence(error))

    def _run(self, job: Callable[[], object]) -> None:
        self.working_since = time.perf_counter()
        try:
            with self.launcher.busy():
                job()
        finally:
            self.working_since = None

    def _reload_what_was_saved(self) -> None:
        playing = self.launcher.feeds[-1].sources
        self._watched_breaks.add(source.path for source in playing)
        try:
            if self.selection.were_saved():
                self._run(partial(self.selection.reload, self.quantise))
                self.announce("Reloaded")
            for path in self._watched_breaks.saved():
                files = (one for one in self.break_store.sources if isinstance(one, os.PathLike))
                source = next((file for file in files if os.fspath(file) == path), path)
                self._run(partial(self.break_store.reload, source))
                if any(one.path == path for one in playing) and not self.selection.loops.playing:
                    self.selection.again(self.quantise)
                    self.announce("Corrected")
        except Exception as error:
            self._complain(failure_sentence(error))

    def _analyse_neighbours(self) -> None:
        """The breaks on either side of this one, so that they come in at once. A folder may hold thousands."""
        sources, first = list(self.break_store.sources), self.break_store.first

        def analyse() -> None:
            for step in (1, 2, -1):
                with (
                    self.launcher.lookahead.busy(),
                    contextlib.suppress(BBCutError),
                ):  # it is said when the break is asked for
                    self._watched_breaks.add([self.break_store.load(sources[(first + step) % len(sources)]).path])

        threading.Thread(target=analyse, daemon=True).start()
