"""Ranges of bars, loops, loudness, dither and batches."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bbcut
from bbcut.engine.loudness import loudness_lufs

RATE = 8000
BAR = 2 * RATE
QUICK = {"bpm": 120, "seed": 1, "rate": RATE}
SCRIPT = """\
from bbcut.generators import Cut

def quiet(ctx):
    yield Cut.rest(1)

def loud(ctx):
    yield Cut(1)
"""


@pytest.mark.parametrize("preset", ["jungle", "dub", "roller"])
def test_a_range_is_those_bars_of_the_whole(preset, tmp_path):
    whole = bbcut.render(preset=preset, bars=5, events=tmp_path / "whole.json", **QUICK)
    part = bbcut.render(preset=preset, from_bar=3, bars=3, events=tmp_path / "part.json", **QUICK)
    assert np.array_equal(part, whole[2 * BAR :])
    all_events, events = (json.loads((tmp_path / f"{name}.json").read_text())["events"] for name in ("whole", "part"))
    later = [one | {"beat": one["beat"] - 8} for one in all_events if one["beat"] > 8]
    assert [one for one in events if one["beat"] > 0] == later and events[0]["beat"] == 0


def test_a_range_follows_a_changing_metre(tmp_path):
    part = bbcut.render(settings={"metre": "3/4 4/4"}, from_bar=2, bars=3, events=tmp_path / "a.json", **QUICK)
    assert len(part) == 11 * BAR // 4 and json.loads((tmp_path / "a.json").read_text())["metre"] == "4/4 3/4"


@pytest.mark.parametrize(("bpm", "settings"), [(120, {"delay.feedback": 0.85}), (150, {"reverb.size": 0.9})])
def test_a_loop_is_the_steady_state(bpm, settings):
    options = QUICK | {"preset": "loop", "bpm": bpm, "settings": settings | {"volume": -12}}
    looped, plain = (bbcut.render(bars=2, loop=loop, **options) for loop in (True, False))
    long = bbcut.render(bars=34, **options)
    assert len(looped) == len(plain) and np.abs(looped - plain)[:RATE].max() > 0.01
    assert np.allclose(looped, long[-2 * len(looped) : -len(looped)], atol=1e-3)


def test_a_loop_keeps_its_cuts_on_their_frames_and_has_no_hole(made_break):
    options = QUICK | {"bpm": 173.3, "bars": 3}
    assert np.allclose(bbcut.render(loop=True, **options)[50:-50], bbcut.render(**options)[50:-50], atol=1e-6)
    assert bbcut.render(made_break(np.full(100_000, 0.25)), loop=True, **options) == pytest.approx(0.25, abs=1e-3)


def test_a_loop_of_a_range_wraps_that_ranges_own_tail(tmp_path):
    bbcut.render(preset="two-step", from_bar=3, bars=2, events=tmp_path / "a.json", **QUICK)
    looped = bbcut.render(preset="two-step", from_bar=3, bars=2, loop=True, **QUICK)
    assert np.allclose(looped, bbcut.render(replay=tmp_path / "a.json", loop=True, **QUICK), atol=1e-4)


@pytest.mark.parametrize("lufs", [-23, -11])
def test_loudness_is_reached(lufs):
    out = bbcut.render(preset="roller", bars=4, loudness=lufs, **QUICK | {"rate": 22050})
    assert loudness_lufs(out, 22050) == pytest.approx(lufs, abs=0.5) and np.abs(out).max() < 10 ** (-1 / 20)


def test_dither_keeps_what_is_under_one_bit(tmp_path, made_break):
    faint = made_break(np.full(100_000, 0.3 / 32768))
    for name, dither in (("plain.wav", False), ("dithered.wav", True)):
        bbcut.render(faint, tmp_path / name, preset="loop", bars=1, dither=dither, **QUICK)
    plain, dithered = (soundfile.read(tmp_path / name, dtype="int16")[0] for name in ("plain.wav", "dithered.wav"))
    assert not plain.any() and dithered.mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "loop", "settings": {"level": bbcut.patterns.White(-9, 9), "drums.procedure": "garage-genera"}},
        {"preset": "roller", "loudness": -9, "dither": True, "loop": True, "settings": {"volume": 12}},
    ],
)
def test_asking_for_more_files_never_changes_the_mix(tmp_path, options):
    names = {"stems": "stems", "events": "a.json", "midi": "a.mid", "sampler": "cuts", "daw": "a.rpp"}
    bbcut.render(None, tmp_path / "a.wav", bars=2, **QUICK, **options)
    bbcut.render(None, tmp_path / "b.wav", bars=2, **QUICK, **options, **{k: tmp_path / v for k, v in names.items()})
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()
    assert all((tmp_path / name).exists() for name in names.values())


def test_layers_with_outputs_of_their_own_are_all_in_a_render():
    apart = bbcut.render(preset="roller", bars=1, settings={"step.output": 3}, **QUICK)
    assert np.array_equal(apart, bbcut.render(preset="roller", bars=1, **QUICK))


@pytest.mark.parametrize("bars", [1, 50], ids=["here", "in other processes"])
def test_a_batch_holds_the_seeds_in_its_names(command, save, tmp_path, bars):
    flags = f"-o a.wav --events a.json --count 3 --seed 9 --bpm 120 --rate {RATE} --bars {bars}"
    status, said = command("render", save(), *flags.split())
    assert status == 0 and said.count("Wrote") == 3
    assert {path.name for path in tmp_path.glob("a*")} == {
        f"a-{n}.{kind}" for n in ("09", 10, 11) for kind in ("wav", "json")
    }
    bbcut.render(tmp_path / "break.wav", tmp_path / "one.wav", bars=bars, **QUICK | {"seed": 10})
    assert (tmp_path / "a-10.wav").read_bytes() == (tmp_path / "one.wav").read_bytes()


def test_a_batch_from_python_may_use_functions(tmp_path):
    bbcut.render(None, tmp_path / "a.wav", count=2, bars=1, settings={"gain.amount": lambda: 0.5}, **QUICK)
    assert (tmp_path / "a-1.wav").read_bytes() != (tmp_path / "a-2.wav").read_bytes()


def test_a_folder_means_its_breaks(save, demo, tmp_path):
    files = [save("crate/a.wav"), save("crate/b.wav", demo.samples / 2)]
    by_folder, by_name = (
        bbcut.render(given, preset="versus", bars=1, **QUICK) for given in (tmp_path / "crate", files)
    )
    assert np.array_equal(by_folder, by_name)


def test_a_scripts_procedure_is_chosen_by_name(tmp_path):
    (script := tmp_path / "mine.py").write_text(SCRIPT)
    assert bbcut.render(script=script, bars=1, **QUICK).any()
    assert not bbcut.render(script=script, procedure="quiet", bars=1, **QUICK).any()
    assert not bbcut.render(script=script, settings={"procedure": "quiet"}, bars=1, **QUICK).any()
    with pytest.raises(bbcut.BBCutError, match="no procedure called 'soft'"):
        bbcut.render(script=script, procedure="soft")


def test_every_output_comes_from_a_range_of_a_take(command, tmp_path):
    take = Path(__file__).parents[1] / "project/version-1/set.take"
    whole = bbcut.render(take=take)
    flags = "-o a.wav --depth 32 --from-bar 1 --events a.json --stems stems --sampler cuts --daw a.dawproject"
    status, said = command("render", "--take", take, *flags.split())
    part = soundfile.read(tmp_path / "a.wav", dtype="float32")[0]
    assert status == 0 and len(part) > 0 and np.array_equal(part, whole[-len(part) :]), said
    assert np.allclose(sum(soundfile.read(path)[0] for path in (tmp_path / "stems").iterdir()), part, atol=1e-5)
    assert len(list((tmp_path / "cuts").glob("*.sfz"))) == 1 and (tmp_path / "a.dawproject").exists()
    assert bbcut.render(replay=tmp_path / "a.json", seed=0).any()
    with pytest.raises(bbcut.BBCutError, match="its own breaks"):
        bbcut.render(take=take, bpm=100)
