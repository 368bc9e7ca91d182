"""One live set: the performer's requests, the files that are watched, and what there is to tell."""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from bbcut.control.maps import ControllerMap, read_map, save_map
from bbcut.core.errors import BBCutError, sentence
from bbcut.core.limits import MAX_BPM, MIN_BPM
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import PathLike
from bbcut.engine.parameters import GLOBAL_PARAMETERS
from bbcut.generators import Procedure
from bbcut.generators.values import is_dynamic
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.kept_bars import KeptBars
from bbcut.live.client.launcher import Launcher
from bbcut.live.client.reloading import WatchedFiles, carried_over
from bbcut.live.client.scripts import Script
from bbcut.live.recording.recorder import Recorder, check_recording
from bbcut.live.rig import Ready
from bbcut.live.status import Status
from bbcut.rendering.event_file import EventFile
from bbcut.rendering.request import BARS, Request, checked_seed
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.preset_file import PRESETS, write_preset
from bbcut.settings.presets import LAYER_CHOICES, Preset

QUANTISE = Parameter("quantise", "bar", choices=("beat", "bar", "phrase"))
_WATCH_SECONDS = 0.15


class Listener(Protocol):
    """Hears every report of the sound process, in the thread that reads them, and is closed with the set."""

    def hear(self, status: Status) -> None: ...

    def close(self) -> None: ...


class LiveSet:
    """Methods raise BBCutError and leave the music as it was. `later` runs a slow one in the background."""

    ready: Ready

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
    ) -> None:
        self.connection, self.say = connection, say
        self.quantise = QUANTISE.check(quantise)
        self.problem = ""  # why what is playing is not what was asked for
        self.map: ControllerMap | None = None
        self.recorder: Recorder | None = None
        self.song = None
        self.kept = KeptBars()
        self.kept_playing: int | None = None
        self._request = self._first_request = request
        self._scripts: list[Script] = []
        self._changing = threading.RLock()
        self._jobs: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self.listeners: list[Listener] = []
        seed = checked_seed(seed)
        self._written, self._edit = self._build(request)  # the preset as its files have it
        self._first_name = self._written.name
        self._watch()
        self.break_store = BreakStore(
            self._edit.files if self._edit and not sources else sources, source_options, self._tell
        )
        self.launcher = Launcher(connection, self.break_store, seed, self._complain)

    def start(self, bars: int | None, record: PathLike | None, depth: int, controller_map: PathLike | None) -> None:
        preset, launcher, rig = self._written, self.launcher, self.connection.rig
        beats = None if bars is None else preset.metre.bar_start(BARS.check(bars))
        if record is not None:
            check_recording(record, depth, [*self._request.files(preset), *self.break_store.files_for(preset.layers)])
        if rig.midi_in or controller_map is not None:
            self.map = read_map(controller_map)
        held_back: list[str] = []  # so that a mistake is the only thing said
        say, self.say = self.say, held_back.append
        try:
            launcher.tracks(preset)
            self.ready = self.connection.wait_until_ready()
            launcher.rate = self.ready.rate
            opening = launcher.opening(preset, beats)
            if record is not None:
                self.recorder = Recorder(record, self.ready.rate, rig.block_frames, depth, launcher.seed, self._tell)
                launcher.note_scene = self.recorder.add
        finally:
            self.say = say
        self.connection.send(*filter(None, [self.map]))
        opening()
        self.connection.listen(self._hear)
        for message in held_back:
            say(message)
        threading.Thread(target=self._work, daemon=True).start()
        threading.Thread(target=self._analyse_the_rest, daemon=True).start()

    def close(self) -> None:
        self.connection.close()
        for feed in self.launcher.feeds:
            feed.stop()
        for part in filter(None, (self.recorder, *self.listeners, *self._scripts)):
            part.close()

    def attach(self, listener: Listener) -> None:
        self.listeners.append(listener)

    def later(self, job: Callable[[], object]) -> None:
        self._jobs.put(job)

    def set(self, key: str, value: Any) -> None:
        key, leader = plain_name(key), self.connection.status.tempo_from
        if key == "bpm" and leader:
            raise BBCutError(f"The tempo comes from the {leader}; change it there.")
        if key in ("metre", "glide") or key.rpartition(".")[2] in LAYER_CHOICES or (key == "bpm" and is_dynamic(value)):
            with self._changing:
                self.launcher.launch(self.launcher.preset.with_setting(key, value), self.quantise)
        else:
            self.launcher.set(key, value)

    def amend(self, asked: Request, source: Source, when: str | None) -> None:
        """Change whatever is asked for, and keep the rest."""
        request, last = asked, self._request
        if asked.preset is None and (asked.procedure or asked.script or asked.replay):
            request = replace(asked, preset=last.preset)
        elif asked.preset is None:
            request = replace(last, settings={**last.settings, **asked.settings})
        bpm = asked.settings.get("bpm")
        bpm = None if bpm is None or is_dynamic(bpm) else GLOBAL_PARAMETERS["bpm"].check(bpm)
        self.change(None if asked == Request() else request, [] if source is None else [source], when, bpm)

    def change(
        self, request: Request | None, sources: Sequence[Source] = (), when: str | None = None, bpm: float | None = None
    ) -> None:
        """Play another request, on the last of `sources` if there is one."""
        when = QUANTISE.check(when or self.quantise)
        with self._changing:
            written = self._written if request is None else self._build(request)[0]
            preset = None if request is None else self._at_this_volume(written)
            first = self.break_store.first
            try:
                for source in sources:
                    self.break_store.choose(source)
                self.launcher.launch(preset, when, bpm=bpm)
            except BBCutError:
                self.break_store.first = first
                raise
            self._request, self._written, self.problem = request or self._request, written, ""
            self._watch()

    def choose_preset(self, name: str) -> None:
        """The one that the set began with comes back with its script and settings."""
        self.change(self._first_request if name == self._first_name else Request(preset=name))
        self.say(f"Preset {name}, from the next {self.quantise}.")

    def preset_names(self) -> list[str]:
        return list(dict.fromkeys([*PRESETS.files(), self._first_name]))

    def reseed(self, seed: int | None = None) -> None:
        with self._changing:
            self.launcher.seed = checked_seed(seed)
            if all(script.is_alive for script in self.launcher.scripts_in_use()):
                self.launcher.launch(None, self.quantise, new_sounds=False)
            else:
                self._reload()
            self.problem = ""
        self.say(f"Seed {self.launcher.seed}, from the next {self.quantise}.")

    def correct_tempo(self, factor: Fraction) -> None:
        """The drummer or, if there is none, the break has been heard at half or double its tempo."""
        if notice := self.connection.scale_tempo(factor):
            self.say(notice)
            return
        with self._changing:
            source = self.break_store.break_for(self.launcher.preset.layers[0])
            if not MIN_BPM <= source.bpm * factor <= MAX_BPM:
                raise BBCutError(f"The break's tempo must stay from {MIN_BPM:g} to {MAX_BPM:g} bpm; go the other way.")
            was_own = abs(self.connection.bpm - source.bpm) < 0.01 and not self.connection.rig.clock_in
            self.break_store.correct(source, source.at_tempo_times(factor))
            self.launcher.launch(None, "beat", bpm=source.bpm * factor if was_own else None)
        self.say(f"The break is now {source.bpm * factor:.1f} bpm; --source-bpm says so from the start.")

    def save_preset(self, path: PathLike) -> None:
        preset = self.launcher.preset
        if not is_dynamic(preset.settings.get("bpm")):
            preset = preset.with_setting("bpm", round(self.connection.bpm, 2))
        write_preset(preset, path)
        self._watch()

    def _at_this_volume(self, preset: Preset) -> Preset:
        """A new preset takes over the master fader, which must not jump in the middle of a set."""
        settings = {**preset.settings, "volume": self.launcher.preset.constant("volume")}
        return replace(preset, settings=settings)

    def _build(self, request: Request) -> tuple[Preset, EventFile | None]:
        def load(path: PathLike) -> Procedure:
            self._scripts.append(Script(path, self._tell))
            return self._scripts[-1].procedure

        return request.build(load)

    def _tell(self, message: str) -> None:
        self.say(message)

    def _complain(self, message: str) -> None:
        self.problem = message
        self.say(f"{message} The last good music plays on.")

    def _hear(self, status: Status) -> None:
        if self.recorder:
            self.recorder.add(status)
        self.launcher.hear(status)
        for listener in self.listeners:
            listener.hear(status)
        if status.learnt:
            self.map = learnt = status.learnt
            self.later(lambda: self.say(f"Learnt, and saved in {save_map(learnt)}."))
        for notice in status.notices:
            self.say(notice)

    def _work(self) -> None:
        """Runs the slow jobs, reloads what has been saved, and ends scripts that are no longer played."""
        while not self.connection.ended.is_set():
            try:
                with contextlib.suppress(Empty):
                    self._jobs.get(timeout=_WATCH_SECONDS)()
            except Exception as error:  # this thread must outlive any one job
                logging.getLogger(__name__).info("A request failed", exc_info=True)
                self.say(sentence(error))
            with self._changing:
                self._reload_if_saved()
                in_use = self.launcher.scripts_in_use()
                for script in [script for script in self._scripts if script not in in_use]:
                    self._scripts.remove(script)
                    script.close()

    def _analyse_the_rest(self) -> None:
        for source in self.break_store.sources[1:]:
            try:
                self.break_store.load(source)
            except BBCutError as error:
                self.say(str(error))
                self.break_store.sources.remove(source)

    def _reload_if_saved(self) -> None:
        if self._watched.were_saved():
            try:
                self._reload()
            except Exception as error:
                self._complain(sentence(error))
            else:
                self.say(f"Reloaded, from the next {self.quantise}.")

    def _reload(self) -> None:
        written = self._build(self._request)[0]
        bpm = written.settings.get("bpm")
        is_new_tempo = bpm is not None and bpm != self._written.settings.get("bpm") and not is_dynamic(bpm)
        preset = carried_over(self._written, self.launcher.preset, written)
        self.launcher.launch(preset, self.quantise, bpm=written.constant("bpm") if is_new_tempo else None)
        self._written, self.problem = written, ""

    def _watch(self) -> None:
        self._watched = WatchedFiles(self._request.files(self._written))
