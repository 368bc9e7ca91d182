"""The music that has been asked for, the files that it comes from, and changing from one to another."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike
from bbcut.generators import Procedure
from bbcut.generators.values import Setting, is_dynamic
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.launcher import Launcher
from bbcut.live.client.loops import Loop, LoopPlaylist, Loops
from bbcut.live.client.reloading import WatchedFiles, carried_over
from bbcut.live.client.scenes import Playlist
from bbcut.live.client.scripts import Script
from bbcut.live.client.song_playlist import SongPlaylist
from bbcut.rendering.arranger import Arranger
from bbcut.rendering.event_files.reading import EventFile
from bbcut.rendering.request import Request, checked_seed
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.presets import Preset
from bbcut.settings.song_file import Song


@dataclass(frozen=True)
class Written:
    """A request, and what its files said when they were last read."""

    request: Request
    preset: Preset | None = None
    event_file: EventFile | None = None
    song: Song | None = None

    @property
    def name(self) -> str:
        return self.song.name if self.song else self.preset.name if self.preset else ""

    @property
    def files(self) -> list[str]:
        return self.request.files(self.preset) if self.preset else [*self.song.files] if self.song else []


class Selection:
    """Methods raise BBCutError and leave the music as it was. Callers hold `lock`."""

    def __init__(
        self,
        connection: SoundConnection,
        sources: Source | Sequence[Source],
        request: Request,
        seed: int | None,
        source_options: Mapping[str, Any] | None,
        say: Callable[[str], None],
        complain: Callable[[str], None],
    ) -> None:
        self.lock = threading.RLock()
        self.song: SongPlaylist | None = None
        self._say, self._scripts = say, list[Script]()
        self.song_stays_open = connection.rig.clock_source.leads  # after its end, for the performer to go on
        self._left: Preset | None = None  # with its knobs, while a loop plays in its place
        seed = None if seed is None else checked_seed(seed)
        self.written = self.first = self._written_song = written = self._read(request)
        self.watch()
        self._songs_choose_breaks = not (sources or connection.rig.input)
        self._songs_choose_seed = seed is None
        if not sources and written.song:
            sources = written.song.breaks
        elif not sources and written.event_file:
            sources = written.event_file.sources()
        self.break_store = BreakStore(sources, source_options, say)
        if seed is None:
            seed = checked_seed(written.song.seed if written.song else None)
        self.launcher = Launcher(connection, self.break_store, seed, complain)
        self.loops = Loops(self.launcher)

    @property
    def script(self) -> Script | None:
        """The one that the preset plays."""
        return next(iter(_scripts_of(self.written.preset)), None)

    def opening(self) -> Preset | Playlist:
        """What the set begins with. Its breaks have been loaded."""
        written = self.written
        if written.song:
            self.song = SongPlaylist(self._arranger(written), self.launcher, stays_open=self.song_stays_open)
            return self.song
        assert written.preset
        for layer in written.preset.layers:
            self.break_store.break_for(layer)
        return self._sections(written) or written.preset

    def change(self, request: Request, when: str, bpm: float | None = None) -> None:
        """Play other music."""
        written = self._read(request)
        if written.song and self.song and self.song.is_playing and request.song == self.written.request.song:
            self._rearrange(written, when)
        elif written.song:
            with self._as_the_song_says(written.song):
                song = SongPlaylist(self._arranger(written), self.launcher, stays_open=self.song_stays_open)
                self.launcher.launch_playlist(song, song.from_the_top, when)
            self.song = song
        else:
            assert written.preset
            if self.song and self.song.is_playing:
                self.song.leave()
            self._play(written, self._at_this_volume(written.preset), when, bpm)
        self._now_playing(written)

    def choose_procedure(self, request: Request, when: str) -> None:
        """Another of the same script's. The effects stay as they are."""
        settings = {key: value for key, value in request.settings.items() if key != "procedure"}
        self._reload(self._read(replace(request, settings=settings)), when)

    def relaunch_with(self, key: str, value: Setting, when: str) -> None:
        """Change a setting that needs a new scene."""
        request = self.written.request
        if self.song and self.song.is_playing:
            self.change(replace(request, settings={**request.settings, key: value}), when)
        elif key == "procedure" and self.script and value in self.script.names:
            self.choose_procedure(replace(request, procedure=str(value)), when)
        elif self.launcher.playlist:
            raise BBCutError(f"{key} cannot change while bars of several presets loop; go back first.")
        else:
            self.launcher.launch(self.launcher.preset.with_setting(key, value), when)

    def again(self, when: str, bpm: float | None = None) -> None:
        """Play the music afresh, since its breaks or its seed have changed. A loop has its own, so it is left."""
        if self.song and self.song.is_playing:
            self._rearrange(self.written, when)
        elif self.loops.playing:
            self.resume(when)
        else:
            self._play(self.written, None, when, bpm)

    def reseed(self, seed: int, when: str) -> None:
        last, self.launcher.seed = self.launcher.seed, seed
        try:
            if not all(script.is_alive for script in _scripts_of(self.written.preset)):
                self.reload(when)
            elif self.loops.playing or self.launcher.playlist:
                self.again(when)
            else:
                self.launcher.launch(None, when, new_sounds=False)
        except BBCutError:
            self.launcher.seed = last
            raise

    def play_loop(self, loop: Loop, when: str, origin: Fraction | None = None) -> None:
        """In place of the music, until `resume`."""
        left = self._left or self.launcher.preset
        if self.song and self.song.is_playing:
            self.song.leave()
        self.loops.play(loop, when, origin)
        self._left = left

    def resume(self, when: str) -> str:
        """Go back from a loop to the music that it took the place of. Returns the name of that."""
        name = self.written.name
        if self.song and self.written.song:
            self._rearrange(self.written, when)
            name = self.song.resume(when)
        else:
            assert self._left
            self._play(self.written, self._at_this_volume(self._left), when, None)
        self._leave_loops()
        return name

    def replayed(self) -> Loop | None:
        """The event file that is playing, if one is."""
        written = self.written
        if not written.event_file:
            return None
        return Loop(self.launcher.preset.layers[0].procedure.name, written.event_file.passages(self.break_store))

    def enter_song(self, launch: Callable[[], str]) -> str:
        """Call what launches a section and returns its name, whatever was playing before."""
        if not self.written.song:  # a preset has been playing, so the file, the break and the seed may have changed
            try:
                self._rearrange(self._read(self._written_song.request), "bar")
            except BBCutError as error:
                self._say(f"{error} The song plays as it was.")
        name = launch()
        self._now_playing(self._written_song)
        return name

    def inputs(self) -> list[PathLike | None]:
        """The files that it reads, and that must not be written over."""
        layers = self.written.preset.layers if self.written.preset else ()
        of_the_song = self.song.arranger.audio_files() if self.song else []
        return [*self.written.files, *self.break_store.files_for(layers), *of_the_song]

    def were_saved(self) -> bool:
        return self._watched.were_saved()

    def watch(self) -> None:
        """Take the files to be as they should be."""
        self._watched = WatchedFiles(self.written.files)

    def reload(self, when: str) -> None:
        self._reload(self._read(self.written.request), when)

    def _reload(self, written: Written, when: str) -> None:
        old = self.written
        if written.song:
            self._rearrange(written, when)
            self.written = written
            self.watch()
            return
        assert old.preset and written.preset
        bpm = written.preset.settings.get("bpm")
        is_new_tempo = bpm is not None and bpm != old.preset.settings.get("bpm") and not is_dynamic(bpm)
        preset = carried_over(old.preset, self._left or self.launcher.preset, written.preset)
        self._play(written, preset, when, written.preset.constant("bpm") if is_new_tempo else None)
        self.written = written
        self._leave_loops()

    def end_unused_scripts(self) -> None:
        presets = [self.written.preset, *(feed.preset for feed in list(self.launcher.feeds))]
        in_use = [script for preset in presets for script in _scripts_of(preset)]
        for script in [script for script in self._scripts if script not in in_use]:
            self._scripts.remove(script)
            script.close()

    def close(self) -> None:
        for feed in self.launcher.feeds:
            feed.stop()
        for script in self._scripts:
            script.close()

    def _read(self, request: Request) -> Written:
        def load(path: PathLike, name: str | None = None) -> Procedure:
            self._scripts.append(Script(path, name, self._say))
            return self._scripts[-1].procedure

        if request.song is not None:
            return Written(request, song=request.read_song())
        return Written(request, *request.build(load))

    def _arranger(self, written: Written) -> Arranger:
        assert written.song
        return Arranger(written.song, self.break_store, self.launcher.seed, written.request.settings)

    def _rearrange(self, written: Written, when: str) -> None:
        assert self.song and written.song
        with self._as_the_song_says(written.song):
            self.song.rearrange(self._arranger(written), when)
        self._written_song = written

    @contextlib.contextmanager
    def _as_the_song_says(self, song: Song) -> Iterator[None]:
        """Takes up its breaks and its seed if they are new and none were given, and undoes that if it cannot play."""
        store, launcher, last = self.break_store, self.launcher, self._written_song.song
        before = store.sources, store.first, launcher.seed
        try:
            if self._songs_choose_breaks and song.breaks and not (last and last.breaks == song.breaks):
                store.sources, store.first = BreakStore(song.breaks).sources, 0
            if self._songs_choose_seed and song.seed is not None and not (last and last.seed == song.seed):
                launcher.seed = song.seed
            yield
        except BaseException:
            store.sources, store.first, launcher.seed = before
            raise

    def _sections(self, written: Written) -> LoopPlaylist | None:
        """An event file of several sections is more than a preset can hold."""
        if not (written.event_file and len(written.event_file.sections) > 1):
            return None
        return LoopPlaylist(written.event_file.passages(self.break_store, self.launcher.seed), sets_tempo=True)

    def _play(self, written: Written, preset: Preset | None, when: str, bpm: float | None) -> None:
        """With no preset, whatever is playing starts afresh."""
        if playlist := self._sections(written):
            self.launcher.launch_playlist(playlist, playlist.from_the_top, when)
        else:
            self.launcher.launch(preset, when, bpm=bpm, break_store=self.break_store)

    def _now_playing(self, written: Written) -> None:
        self.written = written
        if written.song:
            self._written_song = written
        self._leave_loops()
        self.watch()

    def _leave_loops(self) -> None:
        self.loops.clear()
        self._left = None

    def _at_this_volume(self, preset: Preset) -> Preset:
        """A new preset takes over the master fader, which must not jump in the middle of a set."""
        return replace(preset, settings={**preset.settings, "volume": self.launcher.preset.constant("volume")})


def _scripts_of(preset: Preset | None) -> list[Script]:
    functions = [layer.procedure.function for layer in preset.layers] if preset else []
    return [function for function in functions if isinstance(function, Script)]
