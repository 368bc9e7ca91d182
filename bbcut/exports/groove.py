"""A break's groove as a MIDI file."""

from pathlib import Path

from bbcut.core.events import GENERAL_MIDI_NOTES, note_velocity
from bbcut.core.storage import write_together
from bbcut.exports.midi import Note, midi_bytes
from bbcut.exports.slices import Slicing


def write(slicing: Slicing, path: Path) -> str:
    write_together([(path, midi_file(slicing))], [slicing.source.path])
    return f"Wrote {path}."


def midi_file(slicing: Slicing) -> bytes:
    """A note for each slice at the moment it was played: at the break's tempo, they play the break."""
    source, notes = slicing.source, []
    beats_a_second = source.bpm / 60
    for index, piece in enumerate(slicing.slices):
        beat = piece.start_seconds * beats_a_second
        length = piece.end_seconds * beats_a_second - beat
        if slicing.general_midi:
            velocity = note_velocity(piece.strength)
            keys = [GENERAL_MIDI_NOTES[drum] for drum in piece.drums]
            notes += [Note(beat=beat, length=min(length, 0.25), key=key, velocity=velocity) for key in keys]
        else:  # each slice holds its own dynamics
            notes.append(Note(beat=beat, length=length, key=slicing.keys[index], velocity=127, channel=0))
    signatures = [(0, *source.metre)]
    return midi_bytes({slicing.stem: notes}, source.bpm, length_beats=source.beats, signatures=signatures)
