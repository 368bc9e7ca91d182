import mido
import pytest

from bbcut.exports.midi import Note, write_midi


def test_a_note_ends_before_its_key_is_struck_again_and_the_clip_keeps_its_length(tmp_path):
    notes = [Note(beat=0, length=2, key=36, velocity=0), Note(beat=1, length=0, key=36, velocity=300)]
    write_midi(tmp_path / "a.mid", {"ドラム": notes}, 120, length_beats=4, tempo_changes=[(2, 60)])
    file = mido.MidiFile(tmp_path / "a.mid")
    played = [(message.type, message.time) for message in file.tracks[1] if not message.is_meta]
    assert played == [("note_on", 0), ("note_off", 960), ("note_on", 0), ("note_off", 1)]
    assert [message.velocity for message in file if message.type == "note_on"] == [1, 127]
    assert file.length == pytest.approx(3)
