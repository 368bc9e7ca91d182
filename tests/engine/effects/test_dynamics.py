import numpy as np
import pytest

import bbcut

RATE = 44100
SECONDS = np.arange(4 * RATE) / RATE


def play(source, settings):
    """With the limiter out of the way."""
    return bbcut.render(source, preset="loop", bars=1, seed=1, settings=settings | {"volume": -20})[:, 0] * 10


def peak_db(mono, start_seconds, end_seconds):
    return 20 * np.log10(np.abs(mono[round(start_seconds * RATE) : round(end_seconds * RATE)]).max())


def tone(level, hertz=1000):
    return level * np.sin(2 * np.pi * hertz * SECONDS)


@pytest.mark.parametrize(("level_db", "out_db"), [(-40, -40), (-12, -21), (-4, -19)])
def test_the_compressor_follows_its_threshold_and_ratio(made_break, level_db, out_db):
    settings = {"compress.threshold": -24, "compress.ratio": 4, "compress.makeup": 0}
    assert peak_db(play(made_break(tone(10 ** (level_db / 20))), settings), 1, 1.5) == pytest.approx(out_db, abs=0.2)


def test_the_compressor_takes_its_attack_and_release_times(made_break):
    step = made_break(tone(np.where((SECONDS > 0.5) & (SECONDS < 1), 0.5, 0.01)))
    dry = play(step, {})
    out = play(step, {"compress.threshold": -26, "compress.attack": 20, "compress.release": 200, "compress.makeup": 0})
    reductions = [peak_db(dry, at, at + 0.002) - peak_db(out, at, at + 0.002) for at in (0.52, 0.9, 1.2, 1.9)]
    assert reductions == pytest.approx([15 * 0.63, 15, 15 - 8.7 * 0.75 * 0.9, 0], abs=0.7)


def test_the_compressors_mix_is_a_parallel_blend(demo):
    dry, wet, blend = (play(demo, {"compress.ratio": 10, "compress.mix": mix}) for mix in (0, 1, 0.4))
    assert np.abs(blend - (0.6 * dry + 0.4 * wet)).max() < 1e-4 < np.abs(wet - dry).max()


def test_a_loud_side_turns_both_down(made_break):
    settings = {"compress.makeup": 0, "pan.position": -0.9}
    out = bbcut.render(made_break(tone(0.8)), preset="loop", bars=1, settings=settings)[RATE:-500]
    assert out[:, 1].std() / out[:, 0].std() == pytest.approx(np.cos(0.45 * np.pi), rel=0.01) and out.max() < 0.3


@pytest.mark.parametrize("level", [0.02, 0.7])
@pytest.mark.parametrize("amount", [-1, 1])
def test_the_transient_shaper_treats_attack_and_sustain_apart_at_any_level(made_break, level, amount):
    hits = made_break(tone(level * np.exp(-15 * (SECONDS % 0.5))))
    dry = play(hits, {})
    for key, attack_db, tail_db in (("attack", 12 * amount, 0), ("sustain", 0, 12 * amount)):
        out = play(hits, {"transient.attack": 0, f"transient.{key}": amount})
        assert peak_db(out, 1, 1.003) - peak_db(dry, 1, 1.003) == pytest.approx(attack_db, abs=1)
        assert peak_db(out, 1.25, 1.3) - peak_db(dry, 1.25, 1.3) == pytest.approx(tail_db, abs=1)


def spectrum_db(mono):
    """A bin for each hertz."""
    size = np.abs(np.fft.rfft(mono[RATE // 2 :][:RATE] * np.hanning(RATE)))
    return 20 * np.log10(size / size.max() + 1e-12)


def test_saturation_adds_odd_harmonics_and_keeps_the_level(made_break):
    out = play(made_break(tone(0.25, 200)), {"saturate.drive": 18})
    assert spectrum_db(out)[600] > -20 and spectrum_db(out)[400] < -80
    assert peak_db(out, 1, 1.5) == pytest.approx(-12, abs=0.5)


def test_saturation_aliases_less_than_its_curve_alone(made_break):
    sound = tone(0.5, 4700)
    driven = 8 * sound
    plain, ours = (
        spectrum_db(driven / np.hypot(1, driven)),
        spectrum_db(play(made_break(sound), {"saturate.drive": 18})),
    )
    folded = 9 * 4700, 11 * 4700
    assert all(ours[abs(RATE - hertz)] < plain[abs(RATE - hertz)] - 6 for hertz in folded)


def test_saturation_leaves_quiet_highs_bright(made_break):
    low, high = (peak_db(play(made_break(tone(0.005, hertz)), {"saturate.mix": 1}), 1, 1.5) for hertz in (500, 16001))
    assert high == pytest.approx(low, abs=0.1)
