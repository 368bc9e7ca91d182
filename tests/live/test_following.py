"""`--follow` on a real server, with another bbcut for a drummer."""

import subprocess

import soundfile

import bbcut


def our_ports(kind):
    listed = subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.split()
    return {name for name in listed if "bbcut" in name and kind in name}


def test_the_bar_moves_to_the_drummers_one_and_the_take_is_exact(player, until, tmp_path):
    def beats_apart():
        return abs((live.beat - drummer.beat + 2) % 4 - 2)

    drummer = player(preset="loop", bpm=132)
    drums = min(our_ports(":out"))
    live = player(follow=True, bpm=132, seed=1, settings={"max_phrase_bars": 1}, record=tmp_path / "set.wav", depth=32)
    while beats_apart() < 1:
        live.press("play")
        until(lambda: 1.5 < drummer.beat % 4 < 2.5)
        live.press("play")
        until(lambda: 0.2 < live.beat < 2)
    subprocess.run(["jack_connect", drums, min(our_ports(":in"))], check=True)
    until(lambda: live.said("Moved the bar") and beats_apart() < 0.2, limit_seconds=90)
    live.stop()
    bbcut.render(None, tmp_path / "again.wav", take=tmp_path / "set.take", depth=32)
    assert (soundfile.read(tmp_path / "again.wav")[0] == soundfile.read(tmp_path / "set.wav")[0]).all()
