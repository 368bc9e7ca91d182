"""A layer's events as clips that add up to the layer as it was heard.

Each cut is made alone, so that it can be moved and its sound used again. But a compressor, a pad or a turned knob
makes a layer more than the sum of its cuts. So from each cut to the next, the clips are checked against the layer's
stem, and where they differ that cut gets a sound of its own that makes up the difference.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bbcut.core.events import DRUMS, Event
from bbcut.engine.ramps import FADE_SECONDS, fade_frames
from bbcut.engine.tables import Samples
from bbcut.exports.arrangement import Clip, Layer
from bbcut.rendering.clips.baking import Baker, HeardCut, fade_in, heard_cut, without_quiet_end
from bbcut.rendering.clips.scratch import Scratch
from bbcut.rendering.tracks import Track

_TOLERANCE = 10 ** (-22 / 10)  # of a step's energy
_CLOSE = 10 ** (-32 / 10)  # no other gain or alignment is tried
_QUIET_SHARE = 0.03  # of the layer's power lately: a quieter step is judged as if it were that loud
_SILENCE = 1e-4
_MEMORY_SECONDS = 2  # of that power
_LONGEST_STEP_BEATS = 64
_SHORT_STEP_FADES = 12
_KEPT_MENDS = 8  # for each kind of step, to be tried again
_GAIN_STEP_DB = 0.25
_GAIN_RANGE = (1e-3, 16)


class _Step(NamedTuple):
    """The cuts that start on one frame, by row, and the time until the next do."""

    beat: Fraction
    first: int
    frames: int
    cuts: dict[str, HeardCut]
    room: dict[str, int]  # frames until the next cut in each of those rows


class _Piece(NamedTuple):
    row: str
    clip: Clip
    samples: Samples  # as they sound, before the clip's gain


class ClipMaker:
    """For one layer. In a sampler sounds overlap freely; on a DAW's track each clip ends where the next starts."""

    def __init__(self, baker: Baker, stem: Scratch, *, for_sampler: bool) -> None:
        self._baker, self._stem, self._for_sampler = baker, stem, for_sampler
        self._rate = baker.rate
        self._ringing = np.zeros((0, 2), np.float32)  # what the clips so far play from this step on
        self._trim = 1.0  # the gain that the events do not know of: the master fader, and the limiter lately
        self._power = 0.0
        self._was_mended = False
        self._mends: dict[Hashable, deque[Clip]] = defaultdict(lambda: deque(maxlen=_KEPT_MENDS))

    def layer(self, name: str, events: Sequence[tuple[Event, Track]], progress: Callable[[float], None]) -> Layer:
        rows: dict[str, list[Clip]] = {row: [] for row in ("", *DRUMS)}
        for step in self._steps(events):
            for piece in self._pieces(step):
                rows[piece.row].append(piece.clip)
                self._ringing = _mixed(self._ringing, piece.samples * np.float32(piece.clip.gain))
            self._ringing = self._ringing[step.frames :]
            progress(step.first / self._stem.frames)
        return Layer(name, {row: clips for row, clips in rows.items() if clips})

    def _steps(self, events: Sequence[tuple[Event, Track]]) -> list[_Step]:
        """From the first frame to the last. Those with no cut hold what rings on, or what a pad plays."""
        tempo, end = self._baker.tempo, self._stem.frames
        starts: dict[int, tuple[Fraction, dict[str, HeardCut]]] = {}
        for event, track in events:
            if cut := heard_cut(event, track):
                first = round(tempo.seconds_at(event.beat) * self._rate)
                starts.setdefault(first, (event.beat, {}))[1].setdefault(event.drum or "", cut)
        frames = sorted(starts)
        for first, following in zip([-1, *frames], [*frames, end], strict=True):
            beat = starts[first][0] + _LONGEST_STEP_BEATS if first >= 0 else Fraction(0)
            while (frame := round(tempo.seconds_at(beat) * self._rate)) < following:
                starts[frame] = (beat, {})
                beat += _LONGEST_STEP_BEATS
        steps, following, next_in_row = [], end, dict.fromkeys(("", *DRUMS), end)
        for first in sorted((frame for frame in starts if frame < end), reverse=True):
            beat, cuts = starts[first]
            steps.append(_Step(beat, first, following - first, cuts, {row: next_in_row[row] - first for row in cuts}))
            following = first
            next_in_row |= dict.fromkeys(cuts or [""], first)
        return steps[::-1]

    def _pieces(self, step: _Step) -> list[_Piece]:
        heard = self._stem.read(step.first, step.frames)
        wanted = heard - _fitted(self._ringing, step.frames)
        energy = _energy(heard)
        self._power = max(energy / step.frames, self._power * math.exp(-step.frames / self._rate / _MEMORY_SECONDS))
        scale = max(energy, step.frames * max(_QUIET_SHARE * self._power, _SILENCE**2 / _TOLERANCE))
        pieces: list[_Piece] = []
        for pieces in self._made_alone(step):
            if (fitting := self._fitting(pieces, wanted, scale)) is not None:
                self._was_mended = False
                return fitting
        pieces = [piece._replace(clip=replace(piece.clip, gain=piece.clip.gain * self._trim)) for piece in pieces]
        own, others = pieces[0] if pieces else None, pieces[1:]
        for other in others:
            wanted -= _fitted(other.samples, step.frames) * np.float32(other.clip.gain)
        mended, self._was_mended = self._mended(step, own, wanted, scale), True
        return [mended, *others]

    def _made_alone(self, step: _Step) -> Iterator[list[_Piece]]:
        """The ways to play a step's cuts, the most editable first."""
        # A tied cut, and one after a stretch of the stem, joins on to what came before it.
        fades_in = {row: not (row or cut.shaped.tied or self._was_mended) for row, cut in step.cuts.items()}
        may_be_plain = not self._for_sampler and list(step.cuts) == [""]
        if may_be_plain and (
            plain := self._baker.plain(step.cuts[""], fades_in=fades_in[""], most_frames=step.room[""])
        ):
            yield [_Piece("", *plain)]
        pieces = []
        for row, cut in step.cuts.items():
            most_frames = None if self._for_sampler else step.room[row]
            clip = self._baker.baked(cut, fades_in=fades_in[row], most_frames=most_frames)
            samples = clip.sound.load()
            if most_frames and len(samples) >= most_frames:
                seconds, samples = most_frames / self._rate, samples[:most_frames]
                fade_seconds = 0 if cut.shaped.leads_on else min(FADE_SECONDS, seconds / 2)
                clip = replace(clip, seconds=seconds, fade_out_seconds=fade_seconds)
            pieces.append(_Piece(row, clip, samples))
        yield sorted(pieces, key=lambda piece: -_energy(piece.samples) * piece.clip.gain**2)

    def _fitting(self, pieces: list[_Piece], wanted: Samples, scale: float) -> list[_Piece] | None:
        """The pieces at the gain at which they make `wanted`, if there is one."""
        # The step ends with the next cut's fade-in, and a tied cut may start a frame from where it would alone.
        # In a buzz roll that fade is much of the sound, and counts.
        fade = fade_frames(self._rate)
        frames = len(wanted) - fade - 1 if len(wanted) > _SHORT_STEP_FADES * fade else len(wanted)
        made = np.zeros((frames + 2, 2), np.float32)
        for piece in pieces:
            made[1:] += _fitted(piece.samples, frames + 1) * np.float32(piece.clip.gain)
        target, best = wanted[:frames], (math.inf, self._trim)
        for shift in (1, 0, 2):
            shifted = made[shift : shift + frames]
            kept = (_energy(target - self._trim * shifted), self._trim)
            best = min(best, kept)
            if best[0] <= _CLOSE * scale:
                break
            gain = float(np.vdot(target, shifted)) / (_energy(shifted) or math.inf)
            if _GAIN_RANGE[0] < gain < _GAIN_RANGE[1]:
                gain = 10 ** (round(20 * math.log10(gain) / _GAIN_STEP_DB) * _GAIN_STEP_DB / 20)
                if (error := _energy(target - gain * shifted)) < kept[0] / 2 or kept[0] > _TOLERANCE * scale:
                    best = min(best, (error, gain))
        if best[0] > _TOLERANCE * scale:
            return None
        self._trim = best[1]
        return [piece._replace(clip=replace(piece.clip, gain=piece.clip.gain * self._trim)) for piece in pieces]

    def _mended(self, step: _Step, own: _Piece | None, wanted: Samples, scale: float) -> _Piece:
        """A piece that plays `wanted` and then the tail that it had: one made earlier, if any will do."""
        row = own.row if own else ""
        tail = own.samples[step.frames :] * np.float32(own.clip.gain) if own else wanted[:0]
        kind = (own and self._baker.key(step.cuts[row]), step.frames // 8, len(tail) // 8, self._was_mended)
        beats = (
            own.clip.beats
            if own
            else Fraction(self._baker.tempo.beat_at((step.first + step.frames) / self._rate)) - step.beat
        )
        most_frames = step.frames + len(tail)
        for clip in self._mends[kind]:
            samples = clip.sound.load()[: None if self._for_sampler else most_frames]
            if _energy(wanted - _fitted(samples, step.frames)) <= _CLOSE * scale:
                return _Piece(
                    row, replace(clip, beat=step.beat, beats=beats, seconds=len(samples) / self._rate), samples
                )
        samples = without_quiet_end(np.concatenate((wanted, tail)), _SILENCE / 4)
        if not (self._was_mended or row or not own or step.cuts[row].shaped.tied):
            fade_in(samples, self._rate)
        sound = self._baker.keep(own.clip.name if own else "tail", samples)
        fade_seconds = own.clip.fade_out_seconds if own and len(tail) else 0
        clip = Clip(
            name=sound.name,
            beat=step.beat,
            beats=beats,
            seconds=sound.seconds,
            sound=sound,
            fade_out_seconds=fade_seconds,
        )
        self._mends[kind].appendleft(clip)
        return _Piece(row, clip, samples)


def _energy(samples: Samples) -> float:
    return float(np.vdot(samples, samples))


def _fitted(samples: Samples, frames: int) -> Samples:
    """HeardCut short, or filled up with silence."""
    return samples[:frames] if len(samples) >= frames else np.pad(samples, ((0, frames - len(samples)), (0, 0)))


def _mixed(one: Samples, other: Samples) -> Samples:
    """Their sum, in the longer's own memory."""
    shorter, longer = sorted((one, other), key=len)
    longer[: len(shorter)] += shorter
    return longer
