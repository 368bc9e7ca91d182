"""Reading a folder of one-shots, and telling which drum each one is."""

import os
import re
from pathlib import Path

import numpy as np

from bbcut.breaks.findings import LEAD_SECONDS
from bbcut.breaks.one_shots import SILENCE_SHARE, body_level, drum_by_sound, faded
from bbcut.core.breaks import OneShot
from bbcut.core.errors import BBCutError
from bbcut.core.events import DRUMS
from bbcut.core.storage import PathLike
from bbcut.files.channels import peak, to_stereo
from bbcut.files.folders import find_audio
from bbcut.files.reading import read_audio

_TAKES = 8
_NAMED_TO_READ = 24  # of each drum: a pack may hold thousands
_UNNAMED_TO_READ = 200
_LONGEST_FILE_SECONDS = 30
_LONGEST_SECONDS = {"kick": 1.0, "snare": 0.8, "hat": 0.4}
_SOFTEST_TAKE = 0.4  # of the loudest: a drum's softest layers sound wrong turned up
_ATTACK_SHARE = 0.02  # of the peak

# What a name can say, as (pattern, drum, rank). The lowest rank found for a drum is used; None is some other sound.
_NAMES = (
    (r"\b(loop|fill|roll|break)s?\b", None, 0),
    (r"kick|bass ?drum|drum bass|\b(bd|kik|kck|kd)s?\b", "kick", 0),
    (r"clap|\b(cp|clp|rim|rimshot|rs)s?\b|side ?stick", "snare", 1),
    (r"snare|\b(sd|sn|snr)s?\b", "snare", 0),
    (r"\b(oh|ohh|hho)\b|(open|pedal) ?(hi ?)?(hat|hh)|shaker", "hat", 1),
    (r"(hat|hh|cymbal).*(open|pedal|foot|\b(op|pd)\b)|(hat|hh).*(choke|swish|half|semi|loose)", "hat", 1),
    (r"hi ?hat|closed|\b(hat|hh|ch|chh|hhc)s?\b", "hat", 0),
    (r"cymbal|crash|ride|splash|china|bell|conga|bongo|tamb|toms?\b|\b(bass|perc|fx|vox|vocal|synth)s?\b", None, 0),
)


def read_one_shots(folder: PathLike) -> tuple[dict[str, list[OneShot]], list[str]]:
    """The takes of each drum under a folder, and notices for the user."""
    if not os.path.isdir(folder):
        raise BBCutError(f"{folder} is not a folder; name a folder of kick, snare and hat sounds.")
    named: dict[tuple[str | None, int], list[Path]] = {}
    unnamed = []
    for path in find_audio([folder]):
        if role := _role(path.relative_to(folder)):
            named.setdefault(role, []).append(path)
        else:
            unnamed.append(path)
    failures: list[BBCutError] = []
    takes = {}
    for drum in DRUMS:
        takes[drum] = _read_all(named.get((drum, 0), [])[:_NAMED_TO_READ], failures)
        takes[drum] = takes[drum] or _read_all(named.get((drum, 1), [])[:_NAMED_TO_READ], failures)
    if missing := [drum for drum in DRUMS if not takes[drum]]:
        for shot in _read_all(unnamed[:_UNNAMED_TO_READ], failures):
            if (drum := drum_by_sound(shot.samples, shot.rate)) in missing:
                takes[drum].append(shot)
    if not any(takes.values()):
        raise failures[0] if failures else BBCutError(f"{folder} holds no kick, snare or hat; name them so.")
    notices = [f"Passed over {len(failures)} of the files in {folder}. {failures[0]}"] if failures else []
    return {drum: _fullest(shots, drum) for drum, shots in takes.items()}, notices


def _role(path: Path) -> tuple[str | None, int] | None:
    """What the file's name says that it is, or else the nearest folder's."""
    for name in (path.stem, *reversed(path.parts[:-1])):
        words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
        for pattern, drum, rank in _NAMES:
            if re.search(pattern, words):
                return drum, rank
    return None


def _read_all(paths: list[Path], failures: list[BBCutError]) -> list[OneShot]:
    """Each sound from just before its attack to where it falls silent."""
    shots = []
    for path in paths:
        try:
            audio = read_audio(path, min_seconds=0.002, max_seconds=_LONGEST_FILE_SECONDS)
        except BBCutError as error:
            failures.append(error)
            continue
        samples = to_stereo(audio.samples, audio.speaker_mask)
        if loudest := peak(samples):
            heights = np.maximum(np.abs(samples[:, 0]), np.abs(samples[:, 1]))
            attack, lead = int(np.argmax(heights > _ATTACK_SHARE * loudest)), round(LEAD_SECONDS * audio.rate)
            end = len(heights) - int(np.argmax(heights[::-1] > SILENCE_SHARE * loudest))
            sound = samples[max(attack - lead, 0) : min(end, attack + audio.rate)]
            shots.append(OneShot(samples=np.pad(sound, ((max(lead - attack, 0), 0), (0, 0))), rate=audio.rate))
    return shots


def _fullest(shots: list[OneShot], drum: str) -> list[OneShot]:
    levels = [body_level(shot.samples, shot.rate) for shot in shots]
    takes: list[OneShot] = []
    for shot, level in zip(shots, levels, strict=True):
        if level >= _SOFTEST_TAKE * max(levels) and len(takes) < _TAKES:
            sound = shot.samples[: round(_LONGEST_SECONDS[drum] * shot.rate)]
            takes.append(OneShot(samples=faded(sound, shot.rate, len(sound) // 4), rate=shot.rate))
    return takes
