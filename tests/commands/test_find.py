import json

import numpy as np
import pytest
import soundfile
import soxr
from matplotlib.image import imread

import bbcut
from bbcut.commands.main import main
from bbcut.tools.break_finding import _purest_runs

BAR_SECONDS = 240 / 135


@pytest.fixture(scope="module")
def record(demo):
    """The demo break going round, with a bass and chords over it in each bar that is marked x."""
    frames = len(demo.samples) // 2
    time = np.arange(frames) / demo.rate
    pluck = np.exp(-3 * (time % (BAR_SECONDS / 4)))

    def note(hz):
        return sum(np.sin(2 * np.pi * hz * partial * time) / partial for partial in range(1, 7))

    bands = [note(root) * pluck + 0.4 * sum(note(root * step) for step in (4, 5, 6)) for root in (55, 73.4)]
    bands = [band[:, None] * demo.samples.std() / band.std() for band in bands]

    def play(bars):
        drums = np.resize(demo.samples, (len(bars) * frames, 2))
        band = np.concatenate([bands[number % 2] * (mark == "x") for number, mark in enumerate(bars)])
        return (drums + band).astype(np.float32) / 2

    return play


def test_the_bars_that_the_band_sits_out_are_found_and_cut_to_loop(record, save, demo):
    (found,) = bbcut.find_breaks(save("song.wav", record("xxxx....xxxx")))
    assert (found.start, found.end) == pytest.approx((4 * BAR_SECONDS, 8 * BAR_SECONDS), abs=0.02)
    assert (found.bars, found.bpm, found.loop.beats) == (4, pytest.approx(135, abs=0.2), 16)
    first = round(found.start * demo.rate)
    played = record("xxxx....xxxx")[first : first + len(found.loop.samples)]
    assert np.array_equal(found.loop.samples[:-200], played[:-200])  # all but the seam
    assert {drum for piece in found.loop.slices for drum in piece.drums} == {"kick", "snare", "hat"}


def test_a_longer_break_ranks_higher_and_either_end_of_the_record_may_hold_one(record, save):
    best, other = bbcut.find_breaks(save("song.wav", record("..xxxx....")))
    assert (best.bars, best.start) == (4, pytest.approx(6 * BAR_SECONDS, abs=0.02))
    assert (other.bars, other.start) == (2, pytest.approx(0, abs=0.02))
    assert 1 >= best.score > other.score > 0


@pytest.mark.parametrize("gain", [0.01, -1])
def test_level_and_polarity_do_not_matter(gain, record, save):
    (found,) = bbcut.find_breaks(save("song.wav", record("xx....xx") * [gain, abs(gain)]))
    assert (found.bars, found.start) == (4, pytest.approx(2 * BAR_SECONDS, abs=0.02))


def test_a_band_silence_and_noise_hold_no_break(record, save):
    noise = np.random.default_rng(0).normal(0, 0.1, (200_000, 2))
    for samples in (record("xxxxxx"), 0 * noise, noise, noise[:12_000]):
        assert bbcut.find_breaks(save("song.wav", samples)) == []


@pytest.mark.parametrize(
    ("log_odds", "runs"),
    [
        ([-5, 4, 5, 4, -5], [(1, 4)]),
        ([1, 1, 1, 6, 6], [(3, 5), (0, 2)]),
        ([1.5, 1.5, -0.8, 1.5, 1.5], [(0, 5)]),
        ([-1, -0.1], []),
        ([3], [(0, 1)]),
    ],
)
def test_a_bar_is_judged_against_the_best_of_its_break(log_odds, runs):
    assert list(_purest_runs(np.array(log_odds))) == runs


def test_only_a_long_mix_points_to_find(record, save):
    assert "bbcut find" in bbcut.load_break(save("song.wav", record("x" * 16))).summary
    assert "bbcut find" not in bbcut.load_break(save("loop.wav", record("x" * 4))).summary
    assert "bbcut find" not in bbcut.load_break(save("take.wav", record("." * 16))).summary


def test_the_count_of_a_full_mix_is_never_as_sure_as_that_of_drums_alone(record):
    mix, drums = (bbcut.analysis.analyze(record(mark * 7)[50_000:-30_000], 44_100) for mark in "x.")
    assert (mix.bpm, drums.bpm) == pytest.approx((135, 135), abs=0.2)
    assert mix.confidence == 0.8 < drums.confidence


def test_real_breaks_are_dug_out_of_real_records(corpus, tmp_path):
    for name, genre, bars in (("amen-brother", "blues", 4), ("funky-drummer", "rock", 2), ("apache", "disco", 2)):
        drums, rate = soundfile.read(corpus / f"loops/funk/{name}.flac", always_2d=True)
        band = soxr.resample(*soundfile.read(corpus / f"genres/{genre}/00003.ogg"), rate)[: 8 * rate]
        soundfile.write(tmp_path / "song.wav", 0.8 * np.r_[band, drums.mean(axis=1), band], rate)
        best = bbcut.find_breaks(tmp_path / "song.wav")[0]
        assert (best.start, best.bars) == (pytest.approx(8, abs=0.05), bars), name


@pytest.fixture
def find(tmp_path, monkeypatch, capsys, record, save):
    """Runs the command in this process, beside a folder of records, and returns (status, out, err)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    save("records/song.wav", record("..xx...."))
    save("records/wall.wav", record("xxx"))
    return lambda *arguments: (main(["find", "--jobs", "1", *arguments]), *capsys.readouterr())


def test_json_is_a_line_a_record_with_its_breaks_best_first_and_a_failure_stops_nothing(find):
    status, out, err = find("missing.wav", "records", "--json")
    missing, song, wall = map(json.loads, out.splitlines())
    assert (status, set(missing), wall["breaks"]) == (2, {"file", "error"}, [])
    assert [found["bars"] for found in song["breaks"]] == [4, 2]
    assert set(song["breaks"][0]) == {"start", "end", "bpm", "bars", "score", "metre"}
    assert "Found breaks in 1 of 2 records." in err


def test_a_record_with_no_break_says_so_and_one_with_breaks_says_how_to_write_them(find):
    assert find("records/wall.wav") == (0, "records/wall.wav: no break; the drums never play a whole bar alone.\n", "")
    _, out, err = find("records/song.wav")
    assert "1.  0:07.11 to 0:14.22  4 bars at 135.0 bpm" in out
    assert "-o FOLDER" in err


def test_a_written_break_loads_as_it_was_found(find, tmp_path):
    (found,) = json.loads(find("records/song.wav", "--top", "1", "-o", "breaks", "--json")[1])["breaks"]
    assert [path.name for path in (tmp_path / "breaks").iterdir()] == ["song-break1-135bpm.wav"]
    loop = bbcut.load_break(found["written"])
    assert (loop.beats, loop.seconds) == (16, pytest.approx(found["end"] - found["start"], abs=1e-4))
    assert "acid tag" in loop.summary and "48 cue markers" in loop.summary


def test_records_of_one_name_are_kept_apart_and_a_second_search_passes_over_its_own_loops(find, save, record, tmp_path):
    save("records/more/Song.wav", record("xx.."))
    for _ in range(2):
        assert find("records", "--top", "1", "-o", "records/breaks")[0] == 0
    names = {path.name for path in (tmp_path / "records/breaks").iterdir()}
    assert names == {"Song-break1-135bpm.wav", "song-2-break1-135bpm.wav"}


def test_the_plot_picks_out_the_best_break_where_it_is(find):
    assert find("records/song.wav", "--plot", "song.png")[0] == 0
    red, _, blue, _ = np.moveaxis(imread("song.png"), 2, 0)
    columns = np.flatnonzero(((red > 0.95) & (blue < 0.3)).any(axis=0)) / red.shape[1]
    assert 0.48 < columns.min() < 0.56 and columns.max() > 0.95


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--plot", "song.gif"], ".png"), (["--top", "0"], "--top"), (["-o", "records/wall.wav"], "wall.wav")],
)
def test_a_mistake_is_one_sentence_before_any_work(arguments, words, find):
    status, out, err = find("records/song.wav", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
