"""One cut as a clip: a piece of its break if that is all it is, or else baked alone through the engine."""

import contextlib
import math
from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from bbcut.core.breaks import Break
from bbcut.core.events import Event
from bbcut.engine.circuit import FRAMES_WORTH_A_THREAD
from bbcut.engine.clock import Clock
from bbcut.engine.effects import SIGNAL_EFFECTS, VOICE_EFFECTS, shape
from bbcut.engine.effects.records import Values
from bbcut.engine.engine import Cue, Engine, Setup
from bbcut.engine.grains import grains_for
from bbcut.engine.parameters import DEFAULTS, effect_of, with_usual_mixes
from bbcut.engine.ramps import FADE_SECONDS, fade_frames
from bbcut.engine.sounds import LayerSound, layer_sounds
from bbcut.engine.tables import Samples, Table
from bbcut.exports.arrangement import Clip, Sound, TempoMap
from bbcut.files.channels import peak
from bbcut.rendering.clips.scratch import Scratch
from bbcut.rendering.tracks import Track

FADE_IN_SECONDS = 0.0005  # inside the millisecond before the attack

_BLOCK_FRAMES = FRAMES_WORTH_A_THREAD - 64  # a cut is over before threads would pay
_HEADROOM_DB = -18.0  # keeps the limiter out of a cut that is baked louder than it plays
_DIED_AWAY = 10 ** (-54 / 20)  # of a cut's peak
_QUIET_SECONDS = 0.05  # and it is over, unless an echo is still to come
_MAX_TAIL_SECONDS = 8
# An event's fields that make no difference to its sound, or only through its effects' controls.
_UNHEARD = {"beat", "gain", "layer", "block", "index", "count", "roll", "luck", "values", "source", "exact"}
_UNHEARD |= {"phrase_start", "phrase_length"}
_HEARD = [field.name for field in fields(Event) if field.name not in _UNHEARD]
_STEPS = {
    "pan": 0.05,
    "pitch": 0.02,
    "drive": 0.05,
    "damping": 1 / 24,
    "source_seconds": 1e-7,
}  # too fine to tell apart
_NOT_OWN = {"level", "mute", "output", *SIGNAL_EFFECTS, *(effect.name for effect in VOICE_EFFECTS)}


@dataclass(frozen=True, slots=True)
class HeardCut:
    """An event that sounds, with all that decides how."""

    event: Event  # as the engine is given it
    shaped: Event
    track: Track
    gain: float  # with its layer's fader

    @property
    def settings(self) -> dict[str, object]:
        return {**self.track.values, **self.event.values}

    @property
    def values(self) -> Values:
        return DEFAULTS | with_usual_mixes(self.settings)

    @property
    def name(self) -> str:
        """Its drum, or the number of the slice that it starts in, as `bbcut slice` counts them."""
        source = self.track.source
        start = self.event.source_seconds % source.seconds + FADE_SECONDS
        number = max(sum(piece.start_seconds <= start for piece in source.slices), 1)
        drums = source.slices[number - 1].drums if source.slices else ()
        return self.event.drum or "-".join((f"slice-{number:02}", *drums))


def heard_cut(event: Event, track: Track) -> HeardCut | None:
    """None if the event is silent."""
    values = HeardCut(event, event, track, 0).values
    shaped = shape(event, values)
    if values["mute"] or values["level"] <= -60 or shaped.gain <= 0 or shaped.duty <= 0:
        return None
    return HeardCut(event, shaped, track, shaped.gain * 10 ** (values["level"] / 20))


class Baker:
    """Makes the sounds of one rendering, each once."""

    def __init__(self, rate: int, tempo: TempoMap, scratch: Scratch) -> None:
        self.rate, self.tempo, self._scratch = rate, tempo, scratch
        self._baked: dict[Hashable, Sound] = {}
        self._laps: dict[tuple[Break, int], Sound] = {}
        self._tables: dict[Break, Table] = {}
        self._layer: tuple[Track, LayerSound] | None = None

    def keep(self, name: str, samples: Samples) -> Sound:
        load = partial(self._scratch.read, self._scratch.add(samples), len(samples))
        return Sound(name=name, rate=self.rate, frames=len(samples), peak=peak(samples), load=load)

    def key(self, cut: HeardCut) -> Hashable:
        """The same for cuts that sound the same, their gain aside."""
        event, values, beat = cut.shaped, cut.values, float(cut.event.beat)
        heard = {name: getattr(event, name) for name in _HEARD}
        heard |= {name: round(heard[name] / step) for name, step in _STEPS.items()}
        if event.drum and cut.track.kit:
            heard["take"] %= len(cut.track.kit.shots.get(event.drum, ())) or 1
            heard["length"] = event.length if event.duty < 1 or event.reverse or event.tape_stop else None
        bpm, changes = self.tempo.bpm_at(beat), self.tempo.changes_within(beat, beat + float(event.length) - 1e-6)
        return (
            (event.layer, cut.track.source, cut.track.kit, *heard.values()),
            (event.index, event.count) if event.tape_stop else None,
            values["stretch.grain"],
            tuple((key, value) for key, value in cut.settings.items() if effect_of(key) not in _NOT_OWN),
            tuple(self._signal_effects(cut).items()),
            (bpm, *((change - beat, to) for change, to in changes)) if heard["length"] else None,
        )

    def baked(self, cut: HeardCut, *, fades_in: bool, most_frames: int | None) -> Clip:
        """The cut and its tail, as if nothing else were playing. No more than `most_frames` will be needed."""
        is_wet = bool(self._signal_effects(cut))
        key = (self.key(cut), fades_in, most_frames if is_wet and not cut.event.drum else None)
        if key not in self._baked:
            samples = self._through_the_engine(cut, is_wet, key[-1])
            if fades_in:
                fade_in(samples, self.rate)
            self._baked[key] = self.keep(cut.name, samples)
        sound = self._baked[key]
        return Clip(
            name=sound.name,
            beat=cut.event.beat,
            beats=cut.event.length,
            seconds=sound.seconds,
            sound=sound,
            gain=cut.gain,
        )

    def plain(self, cut: HeardCut, *, fades_in: bool, most_frames: int) -> tuple[Clip, Samples] | None:
        """The cut as a piece of its break, with the sound of that; None if the engine does more than read it."""
        event, source, values = cut.shaped, cut.track.source, cut.values
        if event.drum or event.pan or event.stretch > 1 or values["sampler"] != "none" or self._signal_effects(cut):
            return None
        clock, sound = Clock(self.rate, self.tempo.bpm_at(event.beat)), self._layer_sound(cut)
        grain = next(grains_for(event, sound, values, clock), None)
        if not grain or grain.step <= 0 or grain.braking or grain.drive or grain.damping:
            return None
        frames = min(round(float(event.length) * event.duty * clock.frames_per_beat), most_frames)
        # A respaced cut has a grain for each hit. It is plain only if they happen to join up, which its stem will show.
        if len(list(islice(grains_for(event, sound, values, clock), 2))) == 1:
            frames = int(min(frames, grain.available / grain.step))
        known = len(source.samples)
        scale = known / grain.table.frames
        first, step = (round(grain.position) if grain.step == 1 else grain.position) * scale % known, grain.step * scale
        laps = math.ceil((first + (frames - 1) * step) / known)
        if frames < 1 or laps > 2:
            return None
        clip = Clip(
            name=cut.name,
            beat=event.beat,
            beats=event.length,
            seconds=frames / self.rate,
            sound=self._whole_break(source, max(laps, 1)),
            offset_seconds=first / source.rate,
            speed=step * self.rate / source.rate,
            gain=grain.left * cut.gain / event.gain,
            fade_in_seconds=FADE_IN_SECONDS * fades_in,
            fade_out_seconds=0 if event.leads_on else min(FADE_SECONDS, frames / self.rate / 2),
        )
        if source not in self._tables:
            self._tables[source] = Table(source.samples)
        table = self._tables[source]
        if step == 1 and first.is_integer():
            return clip, table.run(int(first), frames)
        return clip, table.interpolate(first + step * np.arange(frames), step, 0)

    def _whole_break(self, source: Break, laps: int) -> Sound:
        """Twice over for cuts that read round its end."""
        if (source, laps) in self._laps:
            return self._laps[source, laps]
        load, name = partial(np.tile, source.samples, (laps, 1)), source.name + "-twice" * (laps - 1)
        sound = Sound(
            name=name,
            rate=source.rate,
            frames=laps * len(source.samples),
            peak=peak(source.samples),
            load=load,
            is_break=True,
        )
        self._laps[source, laps] = sound
        return sound

    def _signal_effects(self, cut: HeardCut) -> dict[str, tuple[float, ...]]:
        """The controls of those that are heard on a cut."""
        values, bpm = cut.values, self.tempo.bpm_at(cut.event.beat)
        named = (effect for name, effect in SIGNAL_EFFECTS.items() if values[f"{name}.mix"])
        controls = {effect.name: effect.controls_for(cut.event, values, bpm, self.rate) for effect in named}
        return {name: own for name, own in controls.items() if own[0]}

    def _layer_sound(self, cut: HeardCut) -> LayerSound:
        track = cut.track
        if not self._layer or self._layer[0] is not track:
            bpm = self.tempo.bpm_at(cut.event.beat)
            self._layer = track, layer_sounds([(track.source, track.values, track.kit)], self.rate, bpm)[0]
        return self._layer[1]

    def _through_the_engine(self, cut: HeardCut, is_wet: bool, most_frames: int | None) -> Samples:
        beat, bpm, fade = float(cut.event.beat), self.tempo.bpm_at(cut.event.beat), fade_frames(self.rate)
        start = self.tempo.seconds_at(beat)
        frames = round((self.tempo.seconds_at(beat + float(cut.event.length)) - start) * self.rate)
        event = cut.event.but(layer=0, gain=cut.event.gain / cut.shaped.gain, values={})
        if cut.shaped.leads_on and not is_wet:  # the next cut carries on from this one, so it must not fade
            event, most_frames = event.but(length=event.length + Fraction(2 * fade * bpm / 60 / self.rate)), frames
        heard = self._signal_effects(cut)
        settings = {
            key: value
            for key, value in cut.settings.items()
            if effect_of(key) in heard or effect_of(key) not in SIGNAL_EFFECTS
        }
        sound = replace(self._layer_sound(cut), values=settings | {"level": 0.0, "mute": False})
        echo_beats = max((float(cut.values.get(f"{name}.time", 0)) for name in heard), default=0)
        quiet_frames = round((_QUIET_SECONDS + echo_beats * 60 / bpm) * self.rate)
        frames = 0 if event.drum else round(frames * cut.shaped.duty)
        most_frames = most_frames or frames + _MAX_TAIL_SECONDS * self.rate

        blocks, done, loudest, last_heard = [], 0, 0.0, 0
        with contextlib.closing(self._alone(event, sound)) as playing:
            while done < min(max(frames, last_heard + quiet_frames * (is_wet or last_heard == done)), most_frames):
                blocks.append(block := next(playing))
                done, loudest = done + len(block), max(loudest, peak(block))
                last_heard = done if peak(block) > _DIED_AWAY * loudest else last_heard
        samples = np.concatenate(blocks)[:most_frames] * np.float32(10 ** (-_HEADROOM_DB / 20))
        return samples if len(samples) == most_frames else without_quiet_end(samples, _DIED_AWAY * peak(samples))

    def _alone(self, event: Event, sound: LayerSound) -> Generator[Samples, None, None]:
        """Blocks from the event's first frame on, for ever."""
        beat, bpm, lead = float(event.beat), self.tempo.bpm_at(event.beat), 4 * fade_frames(self.rate)
        with contextlib.closing(Engine.for_render(self.rate, bpm, block_frames=_BLOCK_FRAMES)) as engine:
            engine.clock.set(lead, beat, bpm)
            engine.tempos.extend(self.tempo.changes_within(beat, beat + float(event.length)))
            cues: list[Cue] = [Setup(Fraction(engine.clock.beat_at(0)), [sound], _HEADROOM_DB), event]

            def feed(until: float) -> Iterator[Cue]:
                while cues:
                    yield cues.pop(0)

            while True:
                early = lead + engine.delay_frames - engine.frame
                if len(block := engine.process(feed)[max(early, 0) :]):
                    yield block.copy()


def fade_in(samples: Samples, rate: int) -> None:
    """In place. The engine fades in before a cut's first frame, which a clip cannot."""
    head = samples[: round(FADE_IN_SECONDS * rate)]
    head *= np.linspace(0, 1, len(head), endpoint=False, dtype=np.float32)[:, None]


def without_quiet_end(samples: Samples, level: float) -> Samples:
    loud = np.flatnonzero(np.abs(samples.ravel()) > level)
    return samples[: loud[-1] // 2 + 1 if len(loud) else 1]
