import re
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from bbcut.breaks.demo import demo_break
from bbcut.breaks.loading import load_break
from bbcut.commands.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in a folder that holds a 24-bit break, and returns (status, messages)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    soundfile.write("Brëak=1.wav", demo_break().samples, 44_100, "PCM_24")
    return lambda *arguments: (main(["slice", *arguments]), capsys.readouterr().err)


def samples_by_key(sfz):
    regions = re.findall(r"<region> key=(\d+) sample=(\S+)\n", sfz.read_text())
    return {int(key): soundfile.read(sfz.parent / name)[0] for key, name in regions}


def notes(path):
    seconds = 0
    for message in mido.MidiFile(path):
        seconds += message.time
        if message.type == "note_on":
            yield seconds, message


def test_the_midi_file_played_on_the_map_is_the_break(run):
    assert run("Brëak=1.wav", "--fade", "0")[0] == 0
    sounds = samples_by_key(Path("Break-1-slices/Break-1.sfz"))
    times, played = zip(*((time, sounds[note.note]) for time, note in notes("Break-1-slices/Break-1.mid")), strict=True)
    assert np.array_equal(np.concatenate(played), soundfile.read("Brëak=1.wav")[0])
    assert times == pytest.approx(np.cumsum([0, *map(len, played[:-1])]) / 44_100, abs=0.0003)


def test_a_map_alone_has_its_slices_beside_it_fading_out(run):
    run("-o", "kit.sfz", "--first-key", "120")
    sounds = samples_by_key(Path("kit.sfz"))
    assert list(sounds) == list(range(104, 128))
    assert not any(sound[-1].any() for sound in sounds.values())


def test_general_midi_plays_the_drums(run):
    run("-o", "a.mid", "--general-midi")
    snares = [note.velocity for _, note in notes("a.mid") if (note.channel, note.note) == (9, 38)]
    assert len(snares) == len(demo_break().slices_with("snare"))
    assert min(snares) < 70 < 115 < max(snares)


def test_a_marked_wav_loads_as_it_was_sliced_and_libsndfile_agrees(run):
    run("-o", "marked.wav", "--depth", "32")
    loop, demo = load_break("marked.wav"), demo_break()
    assert np.array_equal(loop.samples, demo.samples)
    assert [(a.start_seconds, a.beat) for a in loop.slices] == [(a.start_seconds, a.beat) for a in demo.slices]
    assert re.search(r"Count +: 24\n", soundfile.info("marked.wav").extra_info)


def test_slices_left_from_an_earlier_run_are_kept_and_mentioned(run):
    run("-o", "out")
    earlier = set(Path("out").iterdir())
    assert "earlier slicing" in run("-o", "out", "--bar-count", "1")[1]
    assert earlier <= set(Path("out").iterdir())


@pytest.mark.parametrize(
    ("output", "words"),
    [("Brëak=1.wav", "also an input"), ("a.flac", "cannot be written"), ("Brëak=1.wav/x", "Cannot make the folder")],
)
def test_a_bad_output_is_refused(output, words, run):
    status, messages = run("Brëak=1.wav", "-o", output)
    assert status == 2
    assert words in messages


def test_a_full_disk_leaves_nothing_half_written(cli, tmp_path):
    resource = pytest.importorskip("resource")
    done = cli("slice", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)))
    assert done.returncode == 2
    assert "Cannot write" in done.stderr
    assert not list(tmp_path.iterdir())
