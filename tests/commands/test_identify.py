import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import soundfile

import bbcut
from tests.drummer import save_break


@pytest.fixture
def library(tmp_path):
    for name in ("brisk", "loose", "heavy"):
        save_break(tmp_path / "breaks" / f"{name}.flac")
    return "breaks"


def test_json_ranks_the_library_for_every_track_in_order(cli, library, tmp_path):
    settings = {"mode": "respace", "pitch.shift": -4, "crush.bits": 8}
    bbcut.render(tmp_path / library / "loose.flac", tmp_path / "a.wav", bars=2, bpm=160, seed=1, settings=settings)
    stranger = save_break(tmp_path / "other.flac")
    done = cli("identify", "a.wav", "missing.wav", stranger, "--library", library, "--json")
    found, failed, unknown = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 2 and "missing.wav" in done.stderr and set(failed) == {"file", "error"}
    assert (found["file"], found["verdict"], found["semitones"]) == ("a.wav", "loose", -4)
    assert found["matches"][0] == {"break": "loose", "score": pytest.approx(0.6, abs=0.35)}
    scores = [match["score"] for match in unknown["matches"]]
    assert unknown["verdict"] is None and len(scores) == 3 and scores == sorted(scores, reverse=True)


def test_two_runs_at_once_name_someone_elses_amen_however_it_is_saved(cli, corpus, tmp_path):
    library = corpus / "loops/funk"
    samples, rate = soundfile.read(corpus / "loops" / "jungle" / "cw-amen01-175.flac", always_2d=True)
    soundfile.write(tmp_path / "a.mp3", samples, rate)
    soundfile.write(tmp_path / "b.wav", samples[::4, [0, 0]] * [0.9, -0.9], rate // 4, "PCM_U8")
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda name: cli("identify", name, "--library", library), ("a.mp3", "b.wav")))
    assert [run.stdout.splitlines()[0].partition(": ")[2] for run in runs] == ["amen-brother, up 3.6 semitones"] * 2


def test_every_odd_wav_gets_an_answer_or_an_error(cli, odd_wavs, library):
    done = cli("identify", odd_wavs, "--library", library, "--json")
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert (
        len(lines) == len(list(odd_wavs.iterdir())) and "Traceback" not in done.stderr and "Warning" not in done.stderr
    )
    assert all("error" in line or line["verdict"] is None for line in lines)


def test_an_unknown_method_lists_the_others(cli):
    done = cli("identify", "a.wav", "--library", ".", "--method", "svm")
    assert done.returncode == 2 and "bm-svm" in done.stderr and len(done.stderr.splitlines()) == 1
