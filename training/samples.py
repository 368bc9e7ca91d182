"""Gather drum hits, notes and syllables from Debian's packages into one bank of arrays.

A key is `family/role/instrument/layer` for a drum (layers go from soft to hard), `note/program/pitch` for a note, and
`voice/speaker/index` for a syllable. No loop or phrase is taken: Sonic Pi's include the Amen break.
"""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import mido
import numpy as np
import soundfile

from bbcut.analysis.signal import Floats, resample, to_mono
from bbcut.analysis.sound import RATE_HZ

Entries = Iterator[tuple[str, Floats]]

SHARE = Path("/usr/share")
GENERAL_MIDI = tuple(
    SHARE / "sounds" / name for name in ("sf2/FluidR3_GM.sf2", "sf3/MuseScore_General_Lite.sf3", "sf2/TimGM6mb.sf2")
)
AVL_KITS = (SHARE / "sounds/sf2/Black_Pearl_4_LV2.sf2", SHARE / "sounds/sf2/Red_Zeppelin_4_LV2.sf2")
MACHINE_KITS = ("Audiophob", "ElectricEmpireKit", "HardElectro1", "TR808EmulationKit", "VariBreaks")

# The first pattern that matches an instrument's name gives its role.
ROLE_PATTERNS = (
    (None, r"^\d+$|sample:|roll|- *$|whistle|^fx|choke|flink|swish|redo|side o?hh|^loop|^ambi|^bass_|^guit|^vinyl"),
    ("percussion", r"djembe|sangban|dununba|kenkeni|cajon|tabla|cowbell|agogo"),
    ("shaker", r"tambourine|maraca|shaker"),
    ("kick", r"kick|bass ?drum|^bd_|drum_bass"),
    ("stick", r"stick|rim click"),
    ("snare", r"snare|^sn_"),
    ("clap", r"clap|snap"),
    ("pedal", r"pedal|hat.* pd"),
    ("open", r"open|hat.* op|hat free"),
    ("hat", r"hat|hh|cymbal_closed"),
    ("tom", r"tom"),
    ("crash", r"crash|splash|china|cymbal \d|^cymbal|elec_cymbal"),
    ("ride", r"ride|^bell|paiste bell|drum_cymbal"),
    ("percussion", r"conga|bongo|clave|wood|glass|drum \d|zap|click|^elec_|glitch_perc"),
)
KEY_ROLES = {35: "kick", 36: "kick", 37: "stick", 38: "snare", 39: "clap", 40: "snare", 42: "hat", 44: "pedal"}
KEY_ROLES |= {46: "open", 41: "tom", 45: "tom", 47: "tom", 49: "crash", 57: "crash", 51: "ride", 53: "ride"}
PERCUSSION_KEYS = dict.fromkeys((54, 69, 70, 82), "shaker") | dict.fromkeys((56, *range(60, 69), 75, 76), "percussion")

BASS_PROGRAMS = (32, 33, 34, 35, 36, 38, 39)
CHORD_PROGRAMS = (0, 4, 5, 7, 11, 16, 17, 18, 25, 26, 27, 28, 29, 30, 48, 50, 52, 53, 56, 61, 62, 65, 73, 80, 81, 89)
BASS_PITCHES, CHORD_PITCHES = range(28, 53), range(48, 80)
_SLOT_SECONDS = 3


def gather(path: Path) -> None:
    """Write the bank."""
    entries = (*_hydrogen(), *_one_shots(), *_soundfont_drums(), *_notes(), *_syllables())
    np.savez(path, **{key: _trimmed(sound) for key, sound in entries if np.abs(sound).max() > 1e-4})


def _role(name: str) -> str | None:
    return next((role for role, pattern in ROLE_PATTERNS if re.search(pattern, name.lower())), None)


def _read(path: Path) -> Floats:
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return resample(to_mono(samples) if samples.shape[1] > 1 else samples[:, 0].copy(), rate, RATE_HZ)


def _trimmed(sound: Floats) -> Floats:
    """From the attack to the end of the decay or two seconds, at a peak of 1."""
    sound = sound / np.abs(sound).max()
    start, end = np.argmax(np.abs(sound) > 0.06), np.flatnonzero(np.abs(sound) > 1e-3)[-1]
    sound = sound[max(0, start - 16) : end + 64][: 2 * RATE_HZ]
    fade = len(sound) // 5
    sound[-fade:] *= np.linspace(1, 0, fade)
    return sound.astype(np.float16)


def _hydrogen() -> Entries:
    for path in sorted(SHARE.glob("hydrogen/data/drumkits/*/drumkit.xml")):
        family = "machine" if path.parent.name in MACHINE_KITS else "acoustic"
        for number, instrument in enumerate(ElementTree.parse(path).findall(".//{*}instrument")):
            if role := _role(instrument.findtext("{*}name") or ""):
                layers = instrument.findall(".//{*}layer") or [instrument]
                layers.sort(key=lambda layer: float(layer.findtext("{*}min") or 0))
                files = [path.parent / (layer.findtext("{*}filename") or "") for layer in layers]
                for layer, file in enumerate(filter(Path.is_file, files)):
                    yield f"{family}/{role}/{path.parent.name}{number}/{layer}", _read(file)


def _one_shots() -> Entries:
    for path in sorted([*SHARE.glob("sonic-pi/samples/*.flac"), *SHARE.glob("lmms/samples/drums/*.ogg")]):
        is_readable = path.read_bytes()[:4] != b"RIFF"  # a few of LMMS's are Vorbis inside a WAV
        if is_readable and (role := _role(path.stem)):
            family = "acoustic" if re.search("^drum|^tabla|acoustic|^hihat|^ride|^crash", path.stem) else "machine"
            yield f"{family}/{role}/{path.stem}/0", _read(path)


def _play(font: Path, channel: int, program: int, notes: list[tuple[int, int]]) -> list[Floats]:
    """Each (key, velocity) alone and dry, through FluidSynth."""
    track = mido.MidiTrack([mido.Message("program_change", channel=channel, program=program)])
    for key, velocity in notes:  # a second is 960 ticks
        track.append(mido.Message("note_on", channel=channel, note=key, velocity=velocity, time=96))
        track.append(mido.Message("control_change", channel=channel, control=120, time=_SLOT_SECONDS * 960 - 96))
    with tempfile.TemporaryDirectory() as folder:
        mido.MidiFile(tracks=[track]).save(f"{folder}/in.mid")
        options = ["-niq", "-R0", "-C0", "-O", "float", "-r", str(RATE_HZ), "-o", "synth.dynamic-sample-loading=1"]
        command = ["fluidsynth", *options, "-F", f"{folder}/out.wav", font, f"{folder}/in.mid"]
        subprocess.run(command, check=True, capture_output=True)
        audio = soundfile.read(f"{folder}/out.wav", dtype="float32")[0].mean(axis=1)
    slot = _SLOT_SECONDS * RATE_HZ
    return [audio[index * slot + RATE_HZ // 20 : (index + 1) * slot] for index in range(len(notes))]


def _soundfont_drums() -> Entries:
    kits = [(font, 9, program) for font in GENERAL_MIDI for program in (0, 8, 16, 24, 25, 32, 40)]
    for font, channel, program in kits + [(font, 0, 0) for font in AVL_KITS]:
        roles = KEY_ROLES | PERCUSSION_KEYS if channel == 9 and program in (0, 25) else KEY_ROLES
        notes = [(key, velocity) for key in roles for velocity in (25, 55, 90, 124)]
        family = "machine" if program in (24, 25) else "acoustic"
        for index, sound in enumerate(_play(font, channel, program, notes)):
            key = notes[index][0]
            if not (program == 40 and key == 40):  # a brush's swirl has no attack
                role = "snare" if program == 40 and key == 39 else roles[key]
                yield f"{family}/{role}/{font.stem}-{program}-{key}/{index % 4}", sound


def _notes() -> Entries:
    for program in BASS_PROGRAMS + CHORD_PROGRAMS:
        pitches = BASS_PITCHES if program in BASS_PROGRAMS else CHORD_PITCHES
        sounds = _play(GENERAL_MIDI[0], 0, program, [(pitch, 100) for pitch in pitches])
        yield from ((f"note/{program}/{pitch}", sound) for pitch, sound in zip(pitches, sounds, strict=True))


def _syllables() -> Entries:
    random = np.random.default_rng(0)
    starts = ("b", "ch", "d", "f", "g", "h", "k", "l", "m", "n", "p", "r", "s", "sh", "st", "t", "w", "y")
    parts = (starts, ("a", "e", "i", "o", "u", "ee", "oo", "ay"), ("", "", "n", "t", "s", "ck", "m", "ng"))
    with tempfile.TemporaryDirectory() as folder:
        for speaker in ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f4"):
            for index in range(40):
                word = "".join(random.choice(part) for part in parts)
                pitch, speed = str(random.integers(30, 80)), str(random.integers(130, 260))
                command = ["espeak-ng", "-v", f"en+{speaker}", "-p", pitch, "-s", speed, "-w", f"{folder}/x.wav", word]
                subprocess.run(command, check=True)
                yield f"voice/{speaker}/{index}", _read(Path(folder, "x.wav"))
