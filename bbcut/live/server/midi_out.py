"""Keeps other gear in time with the sequencer."""

from bbcut.control.midi_messages import DRUM_CHANNEL, NOTE_OFF, NOTE_ON
from bbcut.core.events import GENERAL_MIDI_NOTES, note_velocity
from bbcut.live.server.sequencer import Sequencer
from bbcut.sync.midi_ticker import Ticker

_NOTE_SECONDS = 0.05


class MidiOut:
    """The ticks, transport and drum notes of each block, with the beats on which they are due."""

    def __init__(self, *, clock: bool, notes: bool) -> None:
        self._ticker = Ticker() if clock else None
        self._notes = notes
        self._seen = (False, 0)

    def after_block(self, sequencer: Sequencer, first_beat: float) -> list[tuple[float, str, bytes]]:
        due = [(beat, "clock", message) for beat, message in self._clock(sequencer, first_beat)]
        for hit in sequencer.drum_hits if self._notes else ():
            if hit.drum and hit.gain > 0:
                note, beat = GENERAL_MIDI_NOTES[hit.drum], float(hit.beat)
                beats = min(float(hit.length) / 2, _NOTE_SECONDS * sequencer.engine.clock.bpm / 60)
                due.append((beat, "notes", bytes([NOTE_ON | DRUM_CHANNEL, note, note_velocity(hit.gain)])))
                due.append((beat + beats, "notes", bytes([NOTE_OFF | DRUM_CHANNEL, note, 0])))
        return due

    def _clock(self, sequencer: Sequencer, first_beat: float) -> list[tuple[float, bytes]]:
        if not (ticker := self._ticker):
            return []
        due = []
        if self._seen != (sequencer.running, sequencer.locates):
            self._seen = (sequencer.running, sequencer.locates)
            due += ticker.stop(first_beat - 1 / 48)
            if sequencer.running:
                due += ticker.start(sequencer.cue)
        due += ticker.until(min(sequencer.beat, sequencer.end_beat))
        if sequencer.beat >= sequencer.end_beat:
            due += ticker.stop(sequencer.end_beat)
        return due
