"""The built-in break and kit: two bars of funk, played from a score on synthesised drums."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from bbcut.breaks import demo_drums as drums
from bbcut.breaks.demo_drums import RATE
from bbcut.core.breaks import Break, Slice
from bbcut.files.reading import Samples

_BPM = 135
_STEPS = 32
_STEP_FRAMES = RATE * 15 // _BPM
_LEAD_FRAMES = 44  # a slice starts a millisecond before its attack

# A character a sixteenth: the stroke's force from 1 to 9, or O for an open hat.
_SCORE = {
    "kick": "9.6....5..8....." "9.7.....5.8..6..",
    "snare": "....9..2.3..9..2" ".2..9..3.2..9.23",
    "hat": "8.5.7.5.8.5.7.6." "8.5.7.5.7.O.6.5.",
}  # fmt: skip
_PANS = {"kick": (1.0, 1.0), "snare": (0.96, 1.0), "hat": (0.68, 1.0)}
_SWING_SECONDS = 0.009  # how late the off sixteenths fall
_BACKBEAT_SECONDS = 0.004  # the backbeat leans back
_LOOSENESS_SECONDS = 0.003


@cache
def demo_break() -> Break:
    """The break that plays when no file is given. Its slices come from the score, not from analysis."""
    frames = _STEPS * _STEP_FRAMES
    dry = np.zeros((2, 2 * frames), np.float32)
    hits = []
    for step, attack in enumerate(_attack_frames()):
        strokes = list(_strokes(step))
        for limb, (drum, sound) in enumerate(strokes):
            start = attack + limb * (17 + step * 7 % 40)  # two limbs never land quite together
            dry[:, start : start + len(sound)] += np.outer(np.array(_PANS[drum], np.float32), sound)
        if strokes:
            hits.append((step, attack, tuple(drum for drum, _ in strokes)))
    samples = drums.in_room((dry[:, :frames] + dry[:, frames:]).T)
    samples.flags.writeable = False  # every caller shares it

    starts = [attack - _LEAD_FRAMES for _, attack, _ in hits]
    levels = [float(samples[attack : attack + RATE // 40].std()) for _, attack, _ in hits]
    slices = tuple(
        Slice(
            start_seconds=start / RATE,
            end_seconds=end / RATE,
            beat=Fraction(step, 4),
            deviation_beats=(start / _STEP_FRAMES - step) / 4,
            strength=level / max(levels),
            drums=played,
        )
        for (step, _, played), start, end, level in zip(hits, starts, [*starts[1:], frames], levels, strict=True)
    )
    summary = f"The demo break: 2 bars at {_BPM} bpm, {len(slices)} slices; name an audio file to cut your own."
    return Break(name="demo", samples=samples, rate=RATE, beats=Fraction(_STEPS, 4), slices=slices, summary=summary)


def demo_shots(drum: str) -> list[Samples]:
    """Four strokes of one of the demo's drums, each alone in the room."""
    takes = []
    for take, force in enumerate((1.0, 0.9, 0.96, 0.86)):
        sound = getattr(drums, drum)(force, take)
        dry = np.zeros((1 << 15, 2), np.float32)
        dry[_LEAD_FRAMES : _LEAD_FRAMES + len(sound)] = np.outer(sound, _PANS[drum])
        takes.append(drums.in_room(dry)[: len(sound)])
    return takes


def _attack_frames() -> Iterator[int]:
    for step, luck in enumerate(drums.uniform(1969, _STEPS).tolist()):
        late_seconds = _SWING_SECONDS * (step % 2) + _BACKBEAT_SECONDS * (step % 8 == 4)
        late_seconds += _LOOSENESS_SECONDS * luck * (step > 0)
        yield _LEAD_FRAMES + step * _STEP_FRAMES + round(late_seconds * RATE)


def _strokes(step: int) -> Iterator[tuple[str, Samples]]:
    for (drum, line), luck in zip(_SCORE.items(), drums.uniform(step, 3).tolist(), strict=True):
        mark = line[step]
        if mark == "O":
            yield drum, drums.hat(0.9, step, open_seconds=2 * _STEP_FRAMES / RATE)
        elif mark != ".":
            yield drum, getattr(drums, drum)((int(mark) / 9) ** 1.05 * (0.95 + 0.06 * luck), step)
