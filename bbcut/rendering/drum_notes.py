"""`--midi`: the layers that play single drums, as General MIDI notes."""

from fractions import Fraction

from bbcut.core.events import GENERAL_MIDI_NOTES, Event, note_velocity
from bbcut.core.storage import PathLike
from bbcut.exports.midi import Note, write_midi
from bbcut.rendering.offline import Rendering
from bbcut.rendering.tracks import Track

_LONGEST_NOTE_BEATS = Fraction(1, 4)


class DrumNotes:
    """Listens while a rendering is played, and then writes a track for each such layer."""

    def __init__(self, path: PathLike, rendering: Rendering) -> None:
        self._path, self._rendering = path, rendering
        tracks = (track for passage in rendering.passages for track in passage.tracks)
        self._notes: dict[str, list[Note]] = {track.name: [] for track in tracks if track.kit}

    def note(self, event: Event, track: Track) -> None:
        """Take the next event."""
        if event.drum and track.kit and (heard := track.heard(event, self._rendering.beats)):
            key, length = GENERAL_MIDI_NOTES[event.drum], min(heard.length, _LONGEST_NOTE_BEATS)
            note = Note(beat=heard.beat, length=length, key=key, velocity=note_velocity(heard.gain))
            self._notes[track.name].append(note)

    def write(self) -> None:
        rendering = self._rendering
        (_, bpm), *changes = rendering.tempos
        write_midi(
            self._path,
            self._notes,
            bpm,
            length_beats=rendering.beats,
            tempo_changes=changes,
            signatures=rendering.signatures,
            markers=rendering.markers,
        )
