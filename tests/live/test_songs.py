"""Songs, played and steered through a real JACK server."""

import json
import time
from fractions import Fraction

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut import BBCutError
from bbcut.live.client.song_playlist import SongPlaylist
from bbcut.settings.preset_file import read_preset
from tests.performance import assert_the_take_gives_the_recording, noted

SONG = """
bpm = 300
[[sections]]
name = "intro"
bars = 1
preset = "dub"
fill = 2
set = { "filter.cutoff" = { from = 300, to = 8000 }, volume = -3 }
[[sections]]
name = "drop"
bars = 1
preset = "roller"
program = 10
set = { bpm = { from = 300, to = 360 } }
[[sections]]
name = "again"
like = "intro"
vary = 0.5
[[sections]]
name = "outro"
bars = 1
preset = "seven"
"""


def plain_song(path, *names, bars=999, head="", each=""):
    sections = "".join(f'[[sections]]\nname = "{name}"\nbars = {bars}\n{each}\n' for name in names)
    path.write_text(f'bpm = 300\npreset = "loop"\n{head}\n{sections}')
    return path


def wait_a_scene(live, until, scenes=1):
    feeds = live._playing.launcher.feeds
    for _ in range(scenes):
        last = feeds[-1].epoch
        until(lambda last=last: feeds[0].epoch > last)


def test_a_song_played_is_the_song_rendered(jack, cli, tmp_path):
    (tmp_path / "song.toml").write_text(SONG)
    bbcut.render(None, tmp_path / "offline.wav", song=tmp_path / "song.toml", seed=3, rate=44100)
    for _ in range(3):  # a busy machine may make a section late, which is counted
        done = cli("play", "--song", "song.toml", "--seed", 3, "--no-ui", "--record", "live.wav")
        assert done.returncode == 0, done.stderr
        if " 0 late events" in done.stderr:
            break
    assert np.array_equal(*(soundfile.read(tmp_path / name)[0] for name in ("live.wav", "offline.wav")))
    assert_the_take_gives_the_recording(tmp_path / "live.wav")


def test_pads_and_program_changes_hold_launch_and_skip_and_the_take_is_exact(player, port, until, tmp_path):
    pads, path = port("output", "my-pads"), tmp_path / "song.toml"
    path.write_text(SONG.replace("bars = 1", "bars = 3"))
    (tmp_path / "map.toml").write_text('pads = [{ note = 1, action = "skip" }, { program = 3, action = "hold" }]')
    options = {"midi_in": "my-pads", "controller_map": tmp_path / "map.toml", "record": tmp_path / "set.wav"}
    live = player(song=path, seed=1, **options)
    live.hold()
    until(lambda: live.beat > 12.5)
    assert live.section == "intro"
    pads.send_message([0xC0, 0])  # which is not pinned
    pads.send_message([0xC0, 9])
    until(lambda: live.section == "drop")
    pads.send_message([0x90, 1, 100])
    until(lambda: live.section == "again")
    live.skip(-1)
    until(lambda: live.section == "drop")
    with pytest.raises(BBCutError, match="did you mean 'drop'"):
        live.launch("drip")
    live.launch(4)
    pads.send_message([0xC0, 2])
    live.wait()  # the song ends the set
    launched = [message.partition(",")[0] for message in live.told if message.startswith(("Section", "Preset"))]
    assert launched == ["Section drop", "Section again", "Section drop", "Section outro"]
    assert all(float(scene["beat"]) % 4 == 0 for scene in noted(tmp_path / "set.take", "scene"))
    assert_the_take_gives_the_recording(tmp_path / "set.wav")


def test_song_position_lands_in_its_section_on_the_cuts_of_the_render(player, port, until, tmp_path):
    master, path = (
        port("output", "master"),
        plain_song(tmp_path / "song.toml", *"abc", bars=16, each='preset = "jungle"'),
    )
    live = player(song=path, seed=4, clock_in="master", record=tmp_path / "set.wav")
    master.send_message([0xF2, 36, 2])  # 292 sixteenths, which is beat 73
    until(lambda: live.section == "b" and live.beat == 73)
    master.send_message([0xFB])
    until(lambda: master.send_message([0xF8]) or live.beat > 84)
    live.stop()
    cuts = [event for cuts in noted(tmp_path / "set.take", "cuts") for event in cuts["events"]]
    played = {float(Fraction(event["beat"])) for event in cuts}
    bbcut.render(song=path, seed=4, bars=24, events=tmp_path / "a.json")
    written = {event["beat"] for event in json.loads((tmp_path / "a.json").read_text())["events"]}
    played, written = (sorted(beat for beat in beats if 73 < beat < 84) for beats in (played, written))
    assert played == pytest.approx(written) and len(played) > 4
    assert_the_take_gives_the_recording(tmp_path / "set.wav")


def test_knobs_last_as_long_as_their_section_and_a_tempo_until_the_song_asks_for_another(player, until, tmp_path):
    path = plain_song(tmp_path / "song.toml", "a", "b", bars=2, each="set = { level = { from = -6, to = 0 } }")
    live = player(song=path, record=tmp_path / "set.wav")
    live.hold()
    live.save_preset(tmp_path / "now.toml")
    assert -6 <= read_preset(tmp_path / "now.toml").layers[0].settings["level"] <= 0
    live.set("level", -60)
    live.set("bpm", 360)
    wait_a_scene(live, until)
    silent_from = live._playing.connection.status.frame
    live.reseed()
    wait_a_scene(live, until)
    silent_to = live._playing.connection.status.frame
    live.launch("b")
    until(lambda: live.section == "b")
    beat = live.beat
    until(lambda: live.beat > beat + 2)
    assert live.bpm == 360
    path.write_text(path.read_text().replace("300", "320"))
    until(lambda: live.bpm == 320)
    live.stop()
    heard = soundfile.read(tmp_path / "set.wav")[0]
    assert not heard[silent_from:silent_to].any() and heard[silent_to:].max() > 0.2


def test_a_skip_counts_from_the_section_that_is_heard_when_the_next_is_already_waiting(player, until, tmp_path):
    live = player(song=plain_song(tmp_path / "song.toml", *"abcdefgh", bars=2))
    launcher = live._playing.launcher
    for _ in range(5):
        until(lambda: len(launcher.feeds) == 2)
        heard = live.section
        live.skip()
        if live.section == heard:  # or else it came too late to tell
            assert f"Section {chr(ord(heard) + 1)}," in live.told[-1]
            return
    pytest.fail("No skip came in time.")


def test_saving_reloads_the_sections_breaks_and_seed_and_a_mistake_leaves_it_playing(player, until, save, tmp_path):
    save("one.wav"), save("two.wav")
    path = plain_song(tmp_path / "song.toml", "a", "b", "c", head='breaks = ["one.wav"]\nseed = 1')
    live = player(song=path)
    live_set = live._playing
    live.launch("c")
    until(lambda: live.section == "c")
    plain_song(path, "a", "b", "c", head='breaks = ["nowhere.wav"]\nseed = 2')
    until(lambda: live.said("plays on"))
    assert live.seed == 1 and live_set.break_store.sources == [str(tmp_path / "one.wav")]
    plain_song(path, "only", head='breaks = ["two.wav"]\nseed = 3')
    until(lambda: live_set.song.next is None and live_set.song.current == 0)  # as the screen asks, all the while
    assert (live.section, live.seed, live_set.launcher.feeds[0].sources[0].name) == ("only", 3, "two")

    live.change(preset="jungle")
    plain_song(path, "only", "new", head='breaks = ["two.wav"]\nseed = 3')
    live.launch("new")
    until(lambda: live.section == "new")


def test_a_section_that_is_late_leaves_no_silence(player, until, tmp_path, monkeypatch):
    live = player(song=plain_song(tmp_path / "song.toml", "a", "b", bars=5), record=tmp_path / "set.wav")
    after = SongPlaylist.after

    def slowly(song, plan):
        while live.is_playing and song._launcher.feeds[0].plan is plan and live.beat < 23:
            time.sleep(0.01)
        return after(song, plan)

    monkeypatch.setattr(SongPlaylist, "after", slowly)
    until(lambda: live.section == "b")
    live.stop()
    heard = np.abs(soundfile.read(tmp_path / "set.wav")[0][: 23 * 8820, 0])
    assert heard.reshape(23, -1).max(axis=1).min() > 0.05
