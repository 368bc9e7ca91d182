"""Matching loudness, checked with the meter that tests/engine holds to the standard."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bbcut
from bbcut.engine.loudness import loudness_lufs
from bbcut.generators import Cut
from bbcut.rendering.levels import MATCHED_LUFS
from bbcut.settings.preset_file import PRESETS

PLAIN = {"jungle", "loop", "garage-probability", "garage-genera"}


@pytest.fixture(scope="module")
def faint(demo):
    """The demo break, 26 dB down and dull."""
    dull = (demo.samples + np.roll(demo.samples, 1, axis=0) + np.roll(demo.samples, 2, axis=0)) / 60
    return replace(demo, name="faint", samples=dull)


def level(source, preset="jungle", bars=8, **settings):
    return loudness_lufs(bbcut.render(source, preset=preset, bars=bars, seed=1, settings=settings), 44100)


@pytest.mark.parametrize(
    "settings", [{}, {"bpm": 60, "mode": "respace"}, {"procedure": "choose-block"}, {"bpm": 200, "sampler": "s950"}]
)
def test_any_break_comes_to_one_loudness_however_it_is_cut(demo, faint, settings):
    found = [level(source, match=True, **settings) for source in (demo, faint)]
    assert found == pytest.approx([MATCHED_LUFS] * 2, abs=0.8)


def test_a_long_break_is_measured_all_over(demo, faint):
    samples = np.concatenate([faint.samples] * 8 + [demo.samples] * 8)
    long = replace(demo, name="long", samples=samples, beats=Fraction(128), slices=())
    assert level(long, "loop", 32, match=True) == pytest.approx(MATCHED_LUFS, abs=1)


def test_two_breaks_in_one_preset_are_matched(demo, faint):
    for muted in ("low", "top"):
        settings = {f"{muted}.mute": True, "filter.mix": 0, "level": 0, "pan.position": 0}
        assert level([demo, faint], "versus", **settings) == pytest.approx(MATCHED_LUFS, abs=0.8)


def test_faders_and_sparse_beats_are_not_undone(faint):
    full = level(faint, "garage-probability", match=True)
    assert full == pytest.approx(MATCHED_LUFS, abs=2.5)
    assert level(faint, "garage-probability", match=True, kick=0, snare=0) < full - 8
    assert level(faint, "garage-probability", match=True, **{"gain.amount": 0.5}) == pytest.approx(full - 6, abs=0.1)


def test_measuring_runs_none_of_the_users_code(faint):
    calls = []

    def script(ctx):
        calls.append(ctx.beat)
        yield Cut(4)

    for given in ({"procedure": script}, {"procedure": "multi", "procedures": [script]}):
        calls.clear()
        level(faint, bars=2, match=True, **given)
        assert calls == [0, 4, 8]
    level(faint, bars=1, match=True, jump_chance=lambda ctx: calls.append(ctx.beat) or 0)
    assert max(calls) < 12


def test_an_event_file_keeps_its_gain_on_its_own_break_and_finds_another_on_another(demo, faint, tmp_path):
    first = bbcut.render(faint, bars=4, seed=1, settings={"match": True}, events=tmp_path / "e.json")
    assert np.allclose(first, bbcut.render(faint, replay=tmp_path / "e.json"), atol=1e-4)
    assert loudness_lufs(bbcut.render(demo, replay=tmp_path / "e.json"), 44100) == pytest.approx(MATCHED_LUFS, abs=0.3)


def test_silence_stays_silent(demo):
    silence = replace(demo, name="silence", samples=demo.samples * 0)
    assert not bbcut.render(silence, bars=1, seed=0, settings={"match": True}).any()


def test_the_built_in_presets_are_level(faint):
    levels = [level(faint, name, 12) for name in PRESETS.files() if name not in PLAIN]
    assert len(levels) > 10 and np.ptp(levels) <= 2
