"""A performance with no device: the real sequencer, given messages at chosen beats, and all that listens to it."""

import contextlib
import json
from fractions import Fraction

import numpy as np
import soundfile

import bbcut
from bbcut.core.actions import Pad
from bbcut.engine.sounds import layer_sounds
from bbcut.live.messages import Cuts, LayerPlan, Scene, Steer, Transport
from bbcut.live.recording.take_writer import SceneContents
from bbcut.live.server.sequencer import Sequencer
from bbcut.live.status import Status
from bbcut.rendering.parts import Entry, Part
from bbcut.rendering.tracks import load_tracks
from bbcut.settings.break_store import BreakStore
from bbcut.settings.preset_file import read_preset

RATE, BLOCK, BPM, BEAT = 44100, 441, 120, 22050


def scene(source, name="loop", epoch=1, beat=0, until=64, seed=1, values=None):
    """What is sent for a preset: its contents for the listeners, then the scene, then each layer's cuts."""
    preset = read_preset(name).with_settings(values or {})
    tracks = load_tracks(preset, BreakStore(source), BPM)
    sounds = layer_sounds([(track.source, track.values, track.kit) for track in tracks], RATE, BPM)
    plans = tuple(LayerPlan(track.name, sound, {}, {}) for track, sound in zip(tracks, sounds, strict=True))
    entry = Entry(seed, preset.metre, Fraction(beat))
    parts = [Part(layer, index, source, entry) for index, layer in enumerate(preset.layers)]
    cuts = [Cuts(epoch, index, part.until(until), until) for index, part in enumerate(parts)]
    contents = SceneContents(epoch, tracks, [sound.tape.speed for sound in sounds], [()] * len(tracks))
    return [contents, Scene(epoch, entry.beat, entry.origin, entry.metre, plans, preset.constant("volume")), *cuts]


def held(action, value, first_beat, last_beat):
    return [(first_beat, Pad(action, value)), (last_beat, Pad(action, value, 0))]


def perform(opening, beats, gestures=(), listeners=()):
    """`gestures` are (time in beats at BPM, message). Returns the left channel and the sequencer."""
    waiting = [(0, message) for message in [*opening, Steer(0, BPM), Transport(True, 0)]]
    waiting += sorted(gestures, key=lambda pair: pair[0])
    blocks = []
    with contextlib.closing(Sequencer(RATE, BLOCK)) as sequencer:
        while sequencer.engine.frame < beats * BEAT + BLOCK:
            status = Status()
            while waiting and waiting[0][0] * BEAT <= sequencer.engine.frame + 1e-6:
                message = waiting.pop(0)[1]
                if isinstance(message, SceneContents):
                    for listener in listeners:
                        listener.expect(message)
                else:
                    sequencer.take(message)
                    status.journal.append((sequencer.engine.frame, message))
            blocks.append(sequencer.for_the_record(sequencer.process()))
            status.played, status.trace, status.running = blocks[-1:], sequencer.take_trace(), sequencer.running
            status.frame, status.recorded_frames = sequencer.engine.frame, sequencer.recorded_frames
            status.finished = sequencer.engine.frame >= beats * BEAT + BLOCK
            for listener in listeners:
                listener.hear(status)
    return np.concatenate(blocks)[: beats * BEAT, 0], sequencer


def noted(take, kind):
    """A take's messages of one kind."""
    return [record[kind] for record in map(json.loads, take.read_text().splitlines()) if kind in record]


def assert_the_take_gives_the_recording(recording):
    again = recording.with_name("again.wav")
    bbcut.render(None, again, take=recording.with_suffix(".take"))
    assert np.array_equal(soundfile.read(again)[0], soundfile.read(recording)[0])


def spectrogram_difference_db(sound, reference):
    """As `difference_db`, but deaf to a shift of a frame or two."""
    frames = min(len(sound), len(reference))
    windows = (np.lib.stride_tricks.sliding_window_view(one[:frames, 0], 1024)[::256] for one in (sound, reference))
    return difference_db(*(np.abs(np.fft.rfft(window * np.hanning(1024))) for window in windows))


def difference_db(sound, reference):
    """How far below the reference the difference between the two is."""
    return 10 * np.log10(np.mean((sound - reference) ** 2) / np.mean(reference**2) + 1e-20)
