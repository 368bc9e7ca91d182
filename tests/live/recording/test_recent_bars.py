"""Kept bars, from the real sequencer: the sound is what was heard, and the event file gives that sound again."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut import BBCutError
from bbcut.core.actions import Set
from bbcut.live.client.kept_bars import KeptBars
from bbcut.live.input.history import stand_in
from bbcut.live.messages import Steer, Tempos, Transport
from bbcut.live.recording.recent_bars import RecentBars
from tests.performance import BEAT, RATE, difference_db, held, perform, scene, spectrogram_difference_db

FADE = 140


def keep(opening, beats, gestures, bars, folder, *, is_led=False):
    """What was played, what was kept of it, and the event file rendered afresh."""
    recent = RecentBars(RATE, is_led=is_led)
    out, _ = perform(opening, beats, gestures, [recent])
    heard = recent.last(bars)
    path = KeptBars(folder).add(heard, RATE)
    return out, heard, bbcut.render(replay=path, rate=RATE, seed=0)


def sweep(layer, key, first, last, values):
    return [
        (beat, Set(layer, key, value))
        for beat, value in zip(np.linspace(first, last, len(values)), values, strict=True)
    ]


CASES = {
    "nothing": ("jungle", []),
    "a roll": ("jungle", held("roll", Fraction(1, 4), 5.1, 6.4)),
    "a roll from before the first bar": ("jungle", held("roll", Fraction(1, 6), 2.3, 6.4)),
    "reverse, reading from before the first bar": ("jungle", held("reverse", None, 4.6, 7.2)),
    "tape stop": ("jungle", held("tape_stop", None, 6, 7.8)),
    "a fill": ("jungle", held("fill", None, 5.9, 7.6)),
    "slices": ("jungle", held("slice", "snare", 5, 5.02) + held("slice", 3, 6.3, 7.5)),
    "freeze": ("jungle", held("freeze", None, 4.2, 9)),
    "one pad over another": ("jungle", held("roll", 0.5, 4.5, 7.5) + held("fill", None, 5.5, 6.5)),
    "a filter sweep": ("loop", sweep("break", "filter.cutoff", 3, 7.5, np.geomspace(8000, 300, 60))),
    "pitch and faders": (
        "jungle",
        [
            (4.5, Set("break", "pitch.shift", 3.0)),
            (5.3, Set(None, "volume", -6.0)),
            (6.1, Set("break", "mute", True)),
            (7.1, Set("break", "mute", False)),
        ],
    ),
    "a change of tempo": ("jungle", [(1, Tempos([(5.0, 150.0)]))]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_event_file_replays_what_was_heard(demo, tmp_path, case):
    preset, gestures = CASES[case]
    opening = scene(demo, preset, values={"max_phrase_bars": 1} if case == "freeze" else {})
    out, heard, replayed = keep(opening, 9, gestures, 1, tmp_path)
    assert heard.beat == 4 and np.array_equal(heard.samples[:-FADE, 0], out[4 * BEAT :][: len(heard.samples) - FADE])
    assert abs(len(replayed) - len(heard.samples)) <= 1
    assert spectrogram_difference_db(replayed, heard.samples) < -30


@pytest.mark.parametrize("preset", ["dub", "two-step", "breakcore", "roller", "seven"])
def test_effects_kits_and_patterns_come_back_too(demo, tmp_path, preset):
    _, heard, replayed = keep(scene(demo, preset), 9, [], 2, tmp_path)
    assert heard.beat == 0 and difference_db(replayed[:-FADE], heard.samples[:-FADE]) < -50


def test_bars_of_two_presets_are_kept_together(demo, tmp_path):
    change = [(2, message) for message in scene(demo, "two-step", epoch=2, beat=4)]
    _, heard, replayed = keep(scene(demo, "jungle"), 9, change, 2, tmp_path)
    assert len(heard.passages) == 2 and difference_db(replayed[:-FADE], heard.samples[:-FADE]) < -50


def test_the_wav_is_a_tagged_loop_with_no_step_at_its_seam(made_break, tmp_path):
    hum = made_break(0.5 * np.sin(2 * np.pi * 40.25 * np.arange(8 * BEAT) / RATE))
    keep(scene(hum), 9, [], 1, tmp_path)
    samples = soundfile.read(tmp_path / "kept-001.wav")[0][:, 0]
    assert len(samples) == 4 * BEAT and np.abs(np.diff(np.tile(samples, 2))).max() < 0.02
    assert bbcut.load_break(tmp_path / "kept-001.wav").bpm == pytest.approx(120)


def test_after_a_stop_the_last_whole_bars_are_still_there(demo, tmp_path):
    out, heard, _ = keep(scene(demo, "jungle"), 14, [(11.5, Transport(False, 0))], 4, tmp_path)
    assert heard.bars == 2 and np.array_equal(heard.samples[:-FADE, 0], out[: 8 * BEAT - FADE])


def test_a_followed_clock_leaves_one_tempo(demo, tmp_path):
    wobble = [(beat, Steer(beat + 0.002 * (-1) ** step, 120.1)) for step, beat in enumerate(np.arange(1, 8, 0.5))]
    _, heard, replayed = keep(scene(demo, "jungle"), 9, wobble, 2, tmp_path, is_led=True)
    assert len(heard.passages[0].tempos) == 1 and abs(len(replayed) - len(heard.samples)) <= 2


def test_cuts_of_the_live_input_are_kept_as_their_sound(demo, tmp_path):
    contents, *messages = scene(demo, "jungle")
    silent = [replace(track, source=stand_in(2)) for track in contents.tracks]
    _, heard, replayed = keep([contents._replace(tracks=silent), *messages], 9, [], 2, tmp_path)
    assert spectrogram_difference_db(replayed, heard.samples) < -40


def test_too_soon_there_is_nothing_to_keep(demo):
    recent = RecentBars(RATE, is_led=False)
    perform(scene(demo), 2, [], [recent])
    with pytest.raises(BBCutError, match="No whole bar"):
        recent.last(4)


def test_only_the_last_bars_are_held_even_under_a_latched_roll(demo, tmp_path):
    recent, gestures = RecentBars(RATE, is_led=False), [(0, Steer(0, 400)), *held("roll", 0.5, 0.62, 99)]
    perform(scene(demo, "jungle", until=128), 30, gestures, [recent])
    heard = recent.last(8)
    held_events = len(recent._transcript._layers[0].played)
    assert heard.bars == 8 and sum(len(block) for _, block in recent._blocks) < 8 * RATE and held_events < 200
    assert sum(event.gain > 0 for event in heard.passages[0].part(0).until(32)) >= 64


def test_pads_follow_the_files_numbers_into_the_next_set(demo, tmp_path):
    (tmp_path / "kept-008.wav").write_text("someone's")
    keep(scene(demo), 5, [], 1, tmp_path)
    later = KeptBars(tmp_path)
    assert later.latest == 1 and later.loop(0).name == "kept-009" and later.loop(1).passages[0].beats == 4
    with pytest.raises(BBCutError, match="Nothing is kept on pad 2"):
        later.loop(2)


def test_bars_that_cannot_be_saved_are_still_on_a_pad(demo, tmp_path):
    (tmp_path / "file").write_text("")
    recent, kept = RecentBars(RATE, is_led=False), KeptBars(tmp_path / "file" / "kept")
    perform(scene(demo), 5, [], [recent])
    with pytest.raises(BBCutError, match="on pad 1, but are not saved"):
        kept.add(recent.last(1), RATE)
    assert kept.loop(1).passages
