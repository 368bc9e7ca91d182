"""A kit to play garage on: the best of a break's own drums, or a folder of one-shots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from bbcut.breaks.demo import RATE, demo_break, demo_shots
from bbcut.breaks.one_shots import band_shares, body_level, faded, level_matched, main_stroke_frame, until_silent
from bbcut.breaks.tails import dying_away, with_tail
from bbcut.core.breaks import Break, Kit, OneShot, Slice
from bbcut.core.events import DRUMS
from bbcut.core.storage import PathLike
from bbcut.files.channels import peak, without_offset
from bbcut.files.reading import Samples

_TAKES = 4
_CANDIDATES = 48  # the strongest hits of each drum, so that a long record costs no more than a loop
_LONGEST_SECONDS = {"kick": 0.35, "snare": 0.4, "hat": 0.18}
_SHORTEST_SECONDS = 0.05
_CLEARANCE_SECONDS = 0.004  # kept from the next hit, whose first stirrings may come before its marked attack
_PROMPT_SECONDS = 0.02
_SLOWEST_DECAY_SECONDS = {"kick": 0.05, "snare": 0.07, "hat": 0.035}  # for a grown tail to fall by 1/e
_ATTACK_SECONDS = 0.015  # kept whole
_MASKING_SECONDS = {"kick": 0.015, "snare": 0.15, "hat": 0.03}  # how slowly the mask takes over after that
_ATTACK_LOW_CUT_HZ = {"snare": 250, "hat": 3000}  # what lies lower in a shared attack is another drum's
_DEMO_FADE_SHARE = 0.4
_FULL_STROKE = 0.5  # of the drum's loud hits; below this a hit is a ghost note
_NEARLY_AS_GOOD = 0.6  # of the best take's score
_HAT_LOW_CUT_HZ = 500


def kit_from_break(source: Break) -> Kit:
    """The break's cleanest kicks, snares and hats, at a level that sits with the break itself."""
    if source.path is None and source.name == "demo" and source.samples is demo_break().samples:
        return demo_kit()
    source = replace(source, samples=without_offset(source.samples))  # or a quiet hat would be mostly offset
    takes = {drum: _best_takes(source, drum) for drum in DRUMS}
    loudest = peak(source.samples)
    return _completed(takes, source.name, (), min(1.0, loudest / 0.9) if any(takes.values()) else 1.0)


def kit_from_folder(path: PathLike) -> Kit:
    """The one-shots under a folder, sorted into drums by their names or else by their sound."""
    from bbcut.breaks.kit_folder import read_one_shots

    takes, notices = read_one_shots(path)
    return _completed(takes, str(path), notices, 1.0)


def demo_kit() -> Kit:
    return Kit(shots={drum: level_matched(_demo_shots(drum), drum) for drum in DRUMS})


@cache
def _demo_shots(drum: str) -> tuple[OneShot, ...]:
    sounds = [faded(sound, RATE, round(len(sound) * _DEMO_FADE_SHARE)) for sound in demo_shots(drum)]
    return tuple(OneShot(samples=sound, rate=RATE) for sound in sounds)


def _completed(takes: Mapping[str, Sequence[OneShot]], name: str, notices: Sequence[str], gain: float) -> Kit:
    if missing := [drum for drum in DRUMS if not takes[drum]]:
        notices = (*notices, f"Found no {' or '.join(missing)} in {name}, so the demo kit stands in.")
    matched = {drum: level_matched(takes[drum] or _demo_shots(drum), drum, gain) for drum in DRUMS}
    return Kit(shots=matched, notices=tuple(notices))


def _best_takes(source: Break, drum: str) -> list[OneShot]:
    roomy = [piece for piece in source.slices_with(drum) if piece.end_seconds - piece.start_seconds > _SHORTEST_SECONDS]
    # Hats alone are quieter than hats under a kick, so the drums alone have places of their own.
    by_strength = sorted(roomy, key=lambda piece: -piece.strength)
    alone = [piece for piece in by_strength if len(piece.drums) == 1][:_CANDIDATES]
    mixed = [piece for piece in by_strength if len(piece.drums) > 1][:_CANDIDATES]
    sounds = {piece: _sound(source, piece, drum) for piece in alone + mixed}
    levels = {piece: _own_level(sound, source.rate, drum) for piece, sound in sounds.items()}
    audible = [piece for piece in sounds if levels[piece] > 0]
    if not audible:
        return []
    loud = sorted(levels[piece] for piece in audible)[len(audible) * 9 // 10]
    full = [piece for piece in audible if levels[piece] >= loud * (0.1 if drum == "hat" else _FULL_STROKE)]
    scores = {piece: _score(source, piece, sounds[piece], drum, levels[piece] / loud) for piece in full}
    ranked = sorted(full, key=lambda piece: -scores[piece])
    good = [piece for piece in ranked if scores[piece] >= _NEARLY_AS_GOOD * scores[ranked[0]]]
    # Masking changes a drum's tone, so takes that will alternate are either all masked or all left alone.
    solo = [piece for piece in good if len(piece.drums) == 1]
    is_clean = len(solo) >= min(2, len(good))
    chosen = (solo if is_clean else good)[:_TAKES]
    picked = [sounds[piece] for piece in chosen]
    takes = []
    for piece, sound in zip(chosen, picked if is_clean else _unmixed(picked, source.rate, drum), strict=True):
        skipped = 0 if drum == "hat" else main_stroke_frame(sound, source.rate)
        sound = with_tail(sound[skipped:], source.rate, _SLOWEST_DECAY_SECONDS[drum])
        if drum == "hat":  # without the ring of the kick or snare that came before
            sound = _low_cut(sound, source.rate, _HAT_LOW_CUT_HZ)
        sound = dying_away(sound, source.rate, 2 * _SLOWEST_DECAY_SECONDS[drum])
        seconds = source.offset_seconds + piece.start_seconds + skipped / source.rate
        takes.append(OneShot(samples=until_silent(sound, source.rate), rate=source.rate, source_seconds=seconds))
    return takes


def _sound(source: Break, piece: Slice, drum: str) -> Samples:
    end_seconds = min(piece.end_seconds - _CLEARANCE_SECONDS, piece.start_seconds + _LONGEST_SECONDS[drum])
    return source.samples[round(piece.start_seconds * source.rate) : round(end_seconds * source.rate)]


def _own_level(sound: Samples, rate: int, drum: str) -> float:
    """The level in the part of the spectrum where the drum lives."""
    return body_level(sound, rate) * math.sqrt(band_shares(sound, rate)[DRUMS.index(drum)])


def _score(source: Break, piece: Slice, sound: Samples, drum: str, loudness: float) -> float:
    """High for a full, prompt stroke that is alone, comes out of silence, has room to ring and sounds right."""
    company = math.prod(0.65 if other == "hat" else 0.15 for other in piece.drums if other != drum)
    start = round(piece.start_seconds * source.rate)
    before = source.samples.take(range(start - source.rate // 20, start), axis=0, mode="wrap")
    level = body_level(sound, source.rate)
    clarity = level / (level + body_level(before, source.rate))
    room = len(sound) / source.rate / _LONGEST_SECONDS[drum]
    low, middle, high = band_shares(sound, source.rate)
    likeness = {"kick": low, "snare": middle + high, "hat": high + middle / 4}[drum]
    promptness = peak(sound[: round(_PROMPT_SECONDS * source.rate)]) / peak(sound)
    return company * clarity * promptness * math.sqrt(room * likeness * min(loudness, 1))


def _unmixed(sounds: Sequence[Samples], rate: int, drum: str) -> list[Samples]:
    """The sounds with the other drums masked away, except from their attacks."""
    from bbcut.analysis.nmf import isolate_drum

    # One call for them all, with silence between so that none leaks into the next.
    gap, fade = np.zeros((rate // 20, 2), np.float32), rate // 200
    parts = [part for sound in sounds for part in (gap, faded(sound, rate, fade))]
    isolated = isolate_drum(np.concatenate([*parts, gap]), rate, drum)
    masked = np.split(isolated, np.cumsum([len(part) for part in parts]))[1::2]
    return [_with_attack(one[:-fade], sound, rate, drum) for one, sound in zip(masked, sounds, strict=True)]


def _with_attack(masked: Samples, whole: Samples, rate: int, drum: str) -> Samples:
    """To the mask, a beater's click and a snare's wires are other drums, so what it took at first is put back."""
    since_attack = np.maximum(np.arange(len(masked), dtype=np.float32) / rate - _ATTACK_SECONDS, 0)
    lost = (whole[: len(masked)] - masked) * np.exp(-since_attack / _MASKING_SECONDS[drum])[:, None]
    if drum in _ATTACK_LOW_CUT_HZ:
        lost = _low_cut(lost, rate, _ATTACK_LOW_CUT_HZ[drum])
    return masked + lost


def _low_cut(sound: Samples, rate: int, hertz: float) -> Samples:
    size = 1 << (len(sound) + rate // 50).bit_length()
    ratio = (np.fft.rfftfreq(size, 1 / rate)[:, None] / hertz) ** 4
    # What rings from before is cut off sharply at the start, which would leave a click once its body is gone.
    spectrum = np.fft.rfft(faded(sound, rate, 0), size, axis=0) * (ratio / (1 + ratio))
    return np.fft.irfft(spectrum, axis=0)[: len(sound)].astype(np.float32)
