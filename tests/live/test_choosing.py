"""Songs, kept bars, variations, scripts and corrections, changed from Python while a real JACK server plays them."""

import json
from fractions import Fraction

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut import BBCutError
from bbcut.core.actions import Pad
from bbcut.live.messages import Transport
from bbcut.live.recording.takes import TakeRendering
from tests.performance import spectrogram_difference_db

SONG = """
bpm = 300
[[sections]]
name = "intro"
bars = {bars}
preset = "dub"
fill = 2
set = {{ "filter.cutoff" = {{ from = 300, to = 8000 }}, volume = -3 }}
[[sections]]
name = "drop"
bars = {bars}
preset = "roller"
program = 10
set = {{ bpm = {{ from = 300, to = 360 }} }}
[[sections]]
name = "outro"
bars = {bars}
preset = "seven"
"""


def noted(take, kind):
    return [record for record in map(json.loads, take.read_text().splitlines()) if kind in record]


def test_a_song_played_is_the_song_rendered(jack, cli, tmp_path):
    (tmp_path / "song.toml").write_text(SONG.format(bars=1))
    done = cli("play", "--song", "song.toml", "--seed", 3, "--no-ui", "--record", "live.wav")
    assert done.returncode == 0 and "0 late events" in done.stderr, done.stderr
    bbcut.render(None, tmp_path / "offline.wav", song=tmp_path / "song.toml", seed=3, rate=44100)
    bbcut.render(None, tmp_path / "take.wav", take=tmp_path / "live.take")
    live, offline, take = (soundfile.read(tmp_path / f"{name}.wav")[0] for name in ("live", "offline", "take"))
    assert np.array_equal(live, offline) and np.array_equal(live, take)


def test_sections_are_held_launched_skipped_located_and_reloaded(player, until, tmp_path):
    path = tmp_path / "song.toml"
    path.write_text(SONG.format(bars=2))
    live = player(song=path, seed=1)
    live.hold()
    until(lambda: live.beat > 8.5)
    assert live.section == "intro"
    live.press("program", 9)
    until(lambda: live.section == "drop")
    live.skip(-1)
    until(lambda: live.section == "intro")
    with pytest.raises(BBCutError, match="did you mean 'drop'"):
        live.launch("drip")
    live._playing.connection.send(Transport(True, 17))  # as a Song Position does
    until(lambda: live.section == "outro")
    path.write_text(SONG.format(bars=2).replace("outro", "ending").replace("seven", "loop"))
    until(lambda: live.section == "ending")
    live.hold(False)
    live.wait()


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
    starts = [int(Fraction(record["scene"]["beat"]) * 8820) for record in noted(tmp_path / "set.take", "scene")]
    again, varied, back = (spectrogram_difference_db(heard[start:], kept) for start in starts[1:4])
    assert again < -25 and varied > -15 and back < -25
    assert spectrogram_difference_db(bbcut.render(replay=path, seed=0), kept) < -25
    assert len(TakeRendering(tmp_path / "set.take").passages) >= 4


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
