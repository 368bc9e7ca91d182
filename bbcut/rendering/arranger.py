"""Turns a song's sections into passages, and chooses which comes next. Rendering and playing share it."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import cycle
from random import Random

from bbcut.core.errors import BBCutError
from bbcut.core.limits import MAX_SECTION_BARS
from bbcut.core.parameters import Parameter, plain_name
from bbcut.core.storage import at_place
from bbcut.engine.parameters import GLOBAL_PARAMETERS, SOUND_PARAMETERS
from bbcut.generators.values import Setting, is_dynamic
from bbcut.rendering.editing.fills import Fill
from bbcut.rendering.editing.mutation import Mutation
from bbcut.rendering.event_files.reading import EventFile, ListedSection, read_event_file
from bbcut.rendering.listing import with_settings
from bbcut.rendering.passages import Passage
from bbcut.rendering.tracks import store_of
from bbcut.settings.break_store import BreakStore, Source
from bbcut.settings.presets import LAYER_CHOICES, Layer, Preset
from bbcut.settings.songs import NEW_SEED, Ramp, RampFunction, Section, Song

_USUAL_BARS = 8
_TEMPO_STEPS_PER_BEAT = 4
_BPM, _VOLUME, _LEVEL = GLOBAL_PARAMETERS["bpm"], GLOBAL_PARAMETERS["volume"], SOUND_PARAMETERS["level"]


@dataclass(frozen=True)
class _Plan:
    """A section with all its settings applied. It has several stretches only if it replays a file that has."""

    stretches: Sequence[ListedSection]
    bars: int
    sources: Sequence[Source | int]  # numbers are the song's breaks; none means all of them
    tempo: Setting = None  # its own, which may be a ramp

    @property
    def beats(self) -> Fraction:
        return self.stretches[-1].beat + self.stretches[-1].beats


@dataclass(frozen=True)
class Visit:
    """One playing of a section."""

    index: int  # the section's place in the song
    name: str
    start: Fraction
    end: Fraction
    bars: int
    counts: tuple[int, ...]  # how often each section was played before this
    arranger: "Arranger" = field(repr=False, compare=False)

    @cached_property
    def passages(self) -> list[Passage]:
        """What it plays."""
        return self.arranger.passages(self)


class Arranger:
    """Checks a song and loads all that it plays. `settings` overrule every section's."""

    def __init__(
        self, song: Song, break_store: BreakStore, seed: int, settings: Mapping[str, Setting] | None = None
    ) -> None:
        self.song, self.break_store, self.seed = song, break_store, seed
        self._overrides = {plain_name(key): value for key, value in (settings or {}).items()}
        self._event_files: dict[str, tuple[EventFile, list[Source]]] = {}
        self._unused = {*song.settings, *self._overrides} - {"bpm"}
        self._plans = [self._plan(section) for section in song.sections]
        for key in sorted(self._unused):  # the first section words the refusal
            with at_place(song.places.get(key, song.path) if key in song.settings else "--set"):
                self._plans[0].stretches[0].preset.with_setting(key, {**song.settings, **self._overrides}[key])
        self._tempo, self._tempo_scale = self._song_tempo()
        for index, section in enumerate(song.sections):
            own = section.places.get("breaks") or section.places.get("replay")
            with at_place(own or song.places.get("breaks") or section.place()):
                self.passages(self.launch(index, Fraction(0), None))

    def first(self) -> Visit:
        """The song's opening."""
        return self.launch(0, Fraction(0), None)

    def after(self, visit: Visit) -> Visit | None:
        """What follows a visit if the song is left alone, or None at its end."""
        weights = self.song.sections[visit.index].successors
        index = Random(f"{self.seed}/next/{sum(visit.counts)}").choices(list(weights), list(weights.values()))[0]
        return None if index is None else self.launch(index, visit.end, visit)

    def launch(self, index: int, beat: Fraction, last: Visit | None) -> Visit:
        """Any section, from any beat. `last` may come from before the song was edited."""
        counts = [0] * len(self._plans)
        for place, count in enumerate(last.counts[: len(counts)] if last else ()):
            counts[place] = count + (last is not None and place == last.index)
        plan = self._plans[index]
        return Visit(index, self.song.sections[index].name, beat, beat + plan.beats, plan.bars, tuple(counts), self)

    def visits(self) -> Iterator[Visit]:
        """The song as it plays if left alone. This may never end."""
        visit: Visit | None = self.first()
        while visit:
            yield visit
            visit = self.after(visit)

    def at(self, beat: Fraction | float) -> Visit | None:
        """The visit that holds a beat, or None if the song has ended by then."""
        return next((visit for visit in self.visits() if beat < visit.end), None)

    def passages(self, visit: Visit) -> list[Passage]:
        """What a visit plays."""
        section, plan, count = self.song.sections[visit.index], self._plans[visit.index], visit.counts[visit.index]
        seed = section.seed
        if not isinstance(seed, int):
            seed = zlib.crc32(f"{self.seed}/{section.seed_name}/{count if seed == NEW_SEED else 0}".encode())
        # Each visit varies afresh. What it takes from the section that it is like is that one's first variation.
        mutations = [
            Mutation(amount, f"{self.seed}/{name}/{count if name == plain_name(section.name) else 0}/{place}")
            for place, (amount, name) in enumerate(section.variations)
        ]
        passages: list[Passage] = []
        for stretch in plan.stretches:
            preset, ramp = self._in_tempo(stretch, plan)
            passage = Passage.of(preset, self._store(plan), stretch.beats, seed, "" if passages else section.name)
            if ramp:
                steps = (
                    step / _TEMPO_STEPS_PER_BEAT for step in range(int(stretch.beats * _TEMPO_STEPS_PER_BEAT) or 1)
                )
                passage = replace(passage, own_tempos=[(beat, ramp.at(beat)) for beat in steps])
            passages.append(replace(passage, mutations=mutations).at(visit.start + stretch.beat))
        if section.fill_beats:
            last = passages[-1]
            passages[-1] = replace(last, fill=Fill(min(section.fill_beats, last.beats), section.fill_style))
        return passages

    def audio_files(self) -> list[str]:
        """Every audio file that the song reads."""
        files = []
        for plan in self._plans:
            layers = [layer for stretch in plan.stretches for layer in stretch.preset.layers]
            files += [str(file) for file in self._store(plan).files_for(layers) if file is not None]
        return list(dict.fromkeys(files))

    def _store(self, plan: _Plan) -> BreakStore:
        store = self.break_store
        if not plan.sources:
            return store
        songs = store.sources[store.first :] + store.sources[: store.first]
        return store_of([songs[(one - 1) % len(songs)] if isinstance(one, int) else one for one in plan.sources], store)

    def _plan(self, section: Section) -> _Plan:
        sources: Sequence[Source | int] = section.breaks
        listed = [ListedSection("", Fraction(0), Fraction(0), section.preset)]
        if section.replay:
            with at_place(section.place("replay")):
                if section.replay not in self._event_files:
                    event_file = read_event_file(section.replay)
                    self._event_files[section.replay] = event_file, event_file.sources()
                event_file, own_sources = self._event_files[section.replay]
                listed, sources = list(event_file.through(section.preset, {}).sections), sources or own_sources
        listed = [one._replace(preset=self._with_constants(one.preset, section)) for one in listed]
        metre, all_beats = listed[0].preset.metre, listed[-1].beat + listed[-1].beats
        bars = section.bars or (metre.bar_at(float(all_beats) - 1e-6) + 1 if all_beats else _USUAL_BARS)
        beats = metre.bar_start(bars) if section.bars or not all_beats else all_beats
        stretches: list[ListedSection] = []
        done = Fraction(0)
        for one in cycle(listed if len(listed) > 1 else [listed[0]._replace(beats=beats)]):
            if len(stretches) == MAX_SECTION_BARS:
                raise BBCutError(
                    f"{section.place('replay')}: it changes layers over {len(stretches)} times; shorten it."
                )
            preset = self._with_ramps(one.preset, section, -float(done), float(beats))
            stretches.append(ListedSection("", done, min(one.beats, beats - done), preset))
            if (done := done + one.beats) >= beats:
                break
        tempo = section.settings.get("bpm")
        with at_place(section.place("bpm")):
            for value in tempo if isinstance(tempo, Ramp) else [] if tempo is None else [tempo]:
                section.preset.with_setting("bpm", _BPM.check(value) if isinstance(tempo, Ramp) else value)
        return _Plan(stretches, bars, sources, tempo)

    def _with_constants(self, preset: Preset, section: Section) -> Preset:
        """The song's settings, the section's and then the user's. The first and last skip a preset without the key."""
        shared = {key: value for key, value in self.song.settings.items() if not (section.replay and key == "metre")}
        for settings, places in ((shared, self.song.places), (section.settings, section.places), (self._overrides, {})):
            # A procedure brings its parameters with it, so it goes first wherever it was written.
            for key in sorted(
                settings.keys() - {"bpm"}, key=lambda key: (not key.endswith("procedure"), key.count("."))
            ):
                is_own = settings is section.settings
                if not isinstance(settings[key], Ramp) and (is_own or _has_key(preset, key)):
                    with at_place(places.get(key, places.get("", "--set"))):
                        preset = with_settings(preset, {key: settings[key]})
                    self._unused -= set() if is_own else {key}
        return preset

    def _with_ramps(self, preset: Preset, section: Section, start: float, beats: float) -> Preset:
        # The volume's goes last, since it is added to each layer's level.
        for key in sorted(section.settings, key=lambda key: key == "volume"):
            if isinstance(ramp := section.settings[key], Ramp) and key != "bpm" and key not in self._overrides:
                with at_place(section.place(key)):
                    preset = with_settings(preset, _ramp_settings(preset, key, ramp, start, beats))
        return preset

    def _song_tempo(self) -> tuple[Setting, float]:
        """The tempo of sections that have none, and how much faster the user wants those that have."""
        plan, tempo = self._plans[0], self.song.settings.get("bpm")
        if tempo is None:
            tempo = plan.tempo.last if isinstance(plan.tempo, Ramp) else plan.tempo
        if tempo is None:
            with at_place(self.song.sections[0].place()):
                tempo = Passage.of(plan.stretches[0].preset, self._store(plan), Fraction(1), self.seed).bpm
        with at_place(self.song.places.get("bpm", self.song.path)):
            plan.stretches[0].preset.with_setting("bpm", tempo)
        wanted = self._overrides.get("bpm", tempo)
        plan.stretches[0].preset.with_setting("bpm", wanted)
        return wanted, 1 if is_dynamic(wanted) or is_dynamic(tempo) else _BPM.check(wanted) / _BPM.check(tempo)

    def _in_tempo(self, stretch: ListedSection, plan: _Plan) -> tuple[Preset, RampFunction | None]:
        def scaled(bpm: object) -> float:
            return float(_BPM.check(_BPM.check(bpm) * self._tempo_scale, clamp=True))

        tempo, ramp = plan.tempo, None
        if isinstance(tempo, Ramp):
            ramp = RampFunction(_BPM, scaled(tempo.first), scaled(tempo.last), -float(stretch.beat), float(plan.beats))
            tempo = ramp.at(0)
        elif tempo is None:
            tempo = self._tempo
        elif not is_dynamic(tempo):
            tempo = scaled(tempo)
        return stretch.preset.with_setting("bpm", tempo), ramp


def _has_key(preset: Preset, key: str) -> bool:
    if key in GLOBAL_PARAMETERS or key.endswith("procedure"):
        return True
    try:
        names, own = preset.reached_by(key)
    except BBCutError:
        return False
    return own in LAYER_CHOICES or all(own in layer.parameters for layer in preset.layers if layer.name in names)


def _ramp_settings(preset: Preset, key: str, ramp: Ramp, start: float, beats: float) -> dict[str, Setting]:
    def function(parameter: Parameter | None, name: str) -> RampFunction:
        if not (parameter and parameter.is_number):
            raise BBCutError(f"{name} is not a number that can ramp; give it one value.")
        return RampFunction(parameter, *(float(parameter.check(end)) for end in ramp), start, beats)  # type: ignore[call-arg]

    if key == "volume":
        volume = function(_VOLUME, key)
        return {"volume": 0, **{f"{layer.name}.level": _louder(layer, volume) for layer in preset.layers}}
    if key in GLOBAL_PARAMETERS:
        function(None, key)
    names, own = preset.reached_by(key)
    layers = [layer for layer in preset.layers if layer.name in names]
    for layer in layers:
        if own not in (*layer.parameters, *LAYER_CHOICES):
            layer.with_setting(own, ramp.first)  # which words the refusal
    return {f"{layer.name}.{own}": function(layer.parameters.get(own), own) for layer in layers}


def _louder(layer: Layer, volume: RampFunction) -> RampFunction:
    """The master fader cannot move on each cut, so a layer's own carries its ramp."""
    level = layer.settings.get("level", 0)
    if isinstance(level, RampFunction):
        return replace(level, first=level.first + volume.first, last=level.last + volume.last)
    if is_dynamic(level):
        raise BBCutError(f"volume cannot ramp while {layer.name}'s level is a pattern; ramp gain.amount instead.")
    own = _LEVEL.check(level)
    return replace(volume, first=volume.first + own, last=volume.last + own)
