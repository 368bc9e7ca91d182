import re
import struct
import zlib
from pathlib import Path

import mido
import numpy as np
import pytest
import scipy.signal
import soundfile
import soxr
import wavinfo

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
    assert "earlier export" in run("-o", "out", "--bar-count", "1")[1]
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


def test_equal_slices_at_another_rate_in_mono_join_up_into_the_loop(run):
    assert run("Brëak=1.wav", "--equal", "7", "--rate", "48000", "--mono", "--fade", "0", "-o", "out")[0] == 0
    paths = sorted(Path("out").glob("*.wav"))
    assert {(info.samplerate, info.channels) for info in map(soundfile.info, paths)} == {(48_000, 1)}
    slices = [soundfile.read(path)[0] for path in paths]
    assert len(slices) == 7 and np.ptp(list(map(len, slices))) <= 1 and "kick" in paths[0].name
    loop, joined = soundfile.read("Brëak=1.wav")[0].mean(axis=1), np.concatenate(slices)
    assert len(joined) == round(len(loop) * 48_000 / 44_100)
    assert np.abs(joined - scipy.signal.resample(loop, len(joined))).max() < 0.02  # which also goes round


def test_cues_alone_are_the_only_chunk_beside_the_audio(run, save):
    run(str(save()), "--cues-only", "--equal", "4", "-o", "a.wav")
    found = wavinfo.WavInfoReader("a.wav")
    assert [chunk.ident for chunk in found.main_list] == [b"fmt ", b"data", b"cue "]
    assert list(found.cues.each_cue()) == [(n + 1, 39_200 * n) for n in range(4)]


def test_an_octatrack_file_has_the_tempo_and_slices_of_the_wav_beside_it(run):
    soundfile.write("fast.wav", soxr.resample(demo_break().samples * 0.5, 44_100, 48_000), 48_000, "FLOAT")
    assert run("fast.wav", "--equal", "8", "-o", "a.ot")[0] == 0
    data, info = Path("a.ot").read_bytes(), soundfile.info("a.wav")
    assert (len(data), data[:16], data[21]) == (832, b"FORM\0\0\0\0DPS1SMPA", 2)
    assert (info.samplerate, info.subtype) == (44_100, "PCM_24")
    assert struct.unpack_from(">III8xH5xI", data, 23) == (24 * 135, 200, 200, 48, info.frames)
    assert struct.unpack_from(">IH", data, 826) == (8, sum(data[16:830]))
    starts, stops, loops = np.frombuffer(data, ">i4", 24, 58).reshape(8, 3).T
    assert [*starts, info.frames] == [0, *stops] and np.ptp(stops - starts) <= 1 and set(loops) == {-1}
    assert run("fast.wav", "-o", "a.ot")[0] == 0  # over its own WAV


def test_a_polyend_instrument_has_the_strongest_slices_that_fit(run, save):
    status, messages = run(str(save(samples=np.tile(demo_break().samples, (3, 1)))), "-o", "a.pti")
    data = Path("a.pti").read_bytes()
    assert status == 0 and "holds 48 slices" in messages
    sound = np.frombuffer(data[392:], "<i2") / 32768
    assert np.abs(sound - np.tile(demo_break().samples.mean(axis=1), 3)).max() < 1e-4
    assert (data[:2], data[21:27], data[76], data[376]) == (b"TI", b"break\0", 5, 48)
    assert struct.unpack_from("<I324xI", data, 60) == (len(sound), zlib.crc32(data[:388]))
    starts = np.frombuffer(data, "<u2", 48, 280) / 65535 * len(sound) / 44_100
    for piece in demo_break().slices_with("kick"):
        assert np.abs(starts - piece.start_seconds).min() < 0.003


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o Brëak=1.ot", "also an input"),
        ("-o mine.ot", "mine.wav exists"),
        ("-o a.ot --rate 48000", "always at 44100"),
        ("-o a.ot --equal 65", "holds 64"),
        ("-o a.pti --depth 24", "cannot hold 24"),
        ("-o out --cues-only", "ends in .wav"),
        ("--equal 0", "from 1 to 1024"),
    ],
)
def test_what_a_sampler_cannot_take_is_refused_with_nothing_written(words, message, run):
    Path("mine.wav").write_text("mine")
    status, messages = run("Brëak=1.wav", *words.split())
    assert status == 2 and message in messages
    assert len(list(Path().iterdir())) == 2 and Path("mine.wav").read_text() == "mine"
