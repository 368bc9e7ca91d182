"""Kept bars, variations, scripts and corrections, changed from Python while a real JACK server plays them."""

import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut import BBCutError
from bbcut.core.actions import Pad
from tests.performance import assert_the_take_gives_the_recording, noted, spectrogram_difference_db


def test_kept_bars_are_heard_again_and_vary_goes_back_to_them(player, until, tmp_path):
    live = player(preset="jungle", seed=2, bpm=300, keep_in=tmp_path, record=tmp_path / "set.wav")
    live.press("roll", 1 / 4)
    until(lambda: live.beat > 2)
    live.release("roll", 1 / 4)
    until(lambda: live.beat > 4)
    path = live.keep(1)
    for step in (live.play_kept, lambda: live.vary(1, seed=1), live.back):
        step()
        start = live._playing.launcher.feeds[-1].entry.beat
        until(lambda start=start: live.beat > start + 4)
    live.back()
    with pytest.raises(BBCutError, match="nothing to go back"):
        live.back()
    live.stop()
    kept, heard = soundfile.read(path.with_suffix(".wav"))[0], soundfile.read(tmp_path / "set.wav")[0]
    starts = [int(Fraction(scene["beat"]) * 8820) for scene in noted(tmp_path / "set.take", "scene")]
    again, varied, back = (spectrogram_difference_db(heard[start:], kept) for start in starts[1:4])
    assert again < -25 and varied > -15 and back < -25
    assert spectrogram_difference_db(bbcut.render(replay=path, seed=0), kept) < -25
    assert_the_take_gives_the_recording(tmp_path / "set.wav")


def test_a_knob_of_a_scripts_chosen_procedure_is_heard_within_a_beat(player, until, tmp_path):
    (tmp_path / "two.py").write_text(
        "from bbcut.generators import Cut, Parameter, procedure\n"
        "@procedure(Parameter('loud', 0.5, 0, 1))\n"
        "def first(ctx):\n    yield Cut(0.125, gain=ctx['loud'])\n"
        "@procedure\n"
        "def second(ctx):\n    yield Cut(0.125)\n"
    )
    live = player(script=tmp_path / "two.py", bpm=170, quantise="beat", record=tmp_path / "set.wav")
    live.press("procedure")
    until(lambda: live.said("Procedure first"))
    launcher = live._playing.launcher
    until(lambda: live.beat > launcher.feeds[-1].entry.beat + 4)
    waits = []
    while not waits or waits[-1] > 1:  # a machine that holds this process up makes it choose earlier for a while
        live.set("loud", loud := len(waits) % 50 / 100 + 0.01)
        beat = live.beat
        found = until(
            lambda loud=loud, beat=beat: [
                event for event in launcher.feeds[0].recent(0) if event.gain == loud and event.beat > beat
            ]
        )
        waits.append(found[0].beat - beat)
        assert len(waits) < 100, waits


def test_corrections_are_heard_when_they_are_saved(player, until, save):
    path = save()
    live = player(path, quantise="beat", bpm=200)
    corrections = path.with_name(f"{path.name}.bbcut.toml")
    until(lambda: live.beat > 1)
    corrections.write_text("bars = what")
    until(lambda: live.said("plays on"))
    corrections.write_text("bars = 4")
    until(lambda: live._playing.launcher.feeds[0].sources[0].beats == 16)


def test_panic_lets_go_and_seeds_go_back_and_forward(player, until):
    live = player(seed=1, quantise="beat")
    status = lambda: live._playing.connection.status  # noqa: E731
    live.press("reverse")
    live.press("roll")
    until(lambda: status().held == (Pad("reverse"), Pad("roll", Fraction(1, 4))))
    live.press("panic")
    until(lambda: not status().held)
    live.reseed(2)
    live.earlier_seed()
    with pytest.raises(BBCutError, match="first seed"):
        live.earlier_seed()
    assert live.seed == 1
    live.later_seed()
    assert live.seed == 2
    live.earlier_seed()
    live.reseed(3)
    live.earlier_seed()
    assert live.seed == 1  # the one that was heard before it
    live.later_seed()
    live.later_seed()
    assert live.seed == 2


def test_presses_that_pile_up_are_answered_as_one(player, until, save, tmp_path):
    live, may_go_on = player(bpm=300, keep_in=tmp_path / "kept"), threading.Event()
    live_set = live._playing
    until(lambda: live.beat > 4)
    live_set.later(may_go_on.wait)
    presses = [Pad("keep", 1)] * 9 + [Pad("preset", 1)] * 5 + [Pad("preset", -1)] + [Pad("reseed")] * 9
    live_set.connection.send(*presses, Pad("quantise"))
    until(lambda: len(live._requests._waiting) > len(presses))
    may_go_on.set()
    until(lambda: live.said("land on the next"))
    changes = [message.partition(",")[0] for message in live.told if "from the next" in message]
    assert changes == [f"Preset {live_set.preset_names()[4]}", f"Seed {live.seed}"]
    assert len(list((tmp_path / "kept").glob("*.json"))) == 1


def test_a_folder_is_swapped_in_at_the_same_loudness(player, until, save, demo, tmp_path):
    save("crate/a-quiet.wav", demo.samples / 6, corrections="bars = 2"), save("crate/b.wav")
    options = {"preset": "loop", "settings": {"match": True}, "bpm": 270, "record": tmp_path / "set.wav"}
    live = player(**options)
    until(lambda: live.beat > 8)
    live.change(tmp_path / "crate")
    swap = int(live._playing.launcher.feeds[-1].entry.beat)
    assert [Path(path).stem for path in live._playing.break_store.sources[1:]] == ["a-quiet", "b"]
    until(lambda: live.beat > swap + 8.5)
    live.stop()
    heard = soundfile.read(tmp_path / "set.wav")[0]
    before, after = (heard[beat * 9800 :][: 8 * 9800].std() for beat in (0, swap))
    assert abs(20 * np.log10(after / before)) < 0.5
    assert_the_take_gives_the_recording(tmp_path / "set.wav")
