import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bbcut
from bbcut.engine.limiter import Limiter
from bbcut.engine.parameters import SOUND_PARAMETERS
from bbcut.engine.sounds import CEILING
from bbcut.generators import Block, Cut
from bbcut.patterns import Sequence

RATE = 44100
BEAT = RATE // 2


@pytest.fixture
def noise(made_break):
    return made_break(np.random.default_rng(0).normal(0, 0.1, 4 * RATE))


@pytest.fixture
def sine(made_break):
    return made_break(0.4 * np.sin(2 * np.pi * 1000 * np.arange(4 * RATE) / RATE))


@pytest.fixture
def click(made_break):
    return made_break(np.r_[0.5, np.zeros(4 * RATE - 1)])


def play(source, given_settings, procedure="straight", **options):
    return bbcut.render(source, procedure=procedure, bars=1, seed=1, settings=given_settings, **options)


def roll(ctx):
    yield Block.roll(4, 4)


def spectrum(mono):
    return np.fft.rfftfreq(len(mono), 1 / RATE), np.abs(np.fft.rfft(mono * np.hanning(len(mono))))


def peak_hertz(mono):
    hertz, size = spectrum(mono)
    return hertz[size.argmax()]


def band_level(mono, low, high):
    hertz, size = spectrum(mono)
    return np.sqrt((size[(hertz > low) & (hertz < high)] ** 2).mean())


def beats_of(out):
    return [out[beat * BEAT + 500 : (beat + 1) * BEAT - 500] for beat in range(4)]


def test_an_effect_changes_on_the_cuts_own_frame(noise):
    dry, out = play(noise, {}), play(noise, {"crush.bits": 3, "crush.mix": Sequence([0, 1])})
    wet = play(noise, {"crush.bits": 3})
    assert np.array_equal(out[: BEAT - 140], dry[: BEAT - 140])
    assert out[BEAT : 2 * BEAT - 140] == pytest.approx(wet[BEAT : 2 * BEAT - 140], abs=0.005)
    assert np.array_equal(out[2 * BEAT : 3 * BEAT - 140], dry[2 * BEAT : 3 * BEAT - 140])


def test_sweeps_step_across_a_roll(sine, noise):
    pitches = [peak_hertz(cut[:, 0]) for cut in beats_of(play(sine, {"pitch.sweep": 4}, roll))]
    assert pitches == pytest.approx([1000, 1260, 1587, 2000], abs=3)
    levels = [cut.std() for cut in beats_of(play(sine, {"gain.roll": 1}, roll))]
    assert levels == sorted(levels) and levels[0] < 0.1 * levels[3]
    balance = [cut.std(axis=0).min() / cut.std(axis=0).max() for cut in beats_of(play(sine, {"pan.sweep": 0.33}, roll))]
    assert balance == sorted(balance, reverse=True) and balance[3] < 0.05
    swept = play(
        noise, {"filter.cutoff": 500, "filter.sweep": 12, "filter.type": "bandpass", "filter.resonance": 16}, roll
    )
    assert [peak_hertz(cut[:, 0]) for cut in beats_of(swept)] == pytest.approx([500, 1000, 2000, 4000], rel=0.06)


@pytest.mark.parametrize(
    ("kind", "kept", "lost"),
    [
        ("lowpass", (50, 300), (8000, 12000)),
        ("highpass", (8000, 12000), (50, 150)),
        ("notch", (8000, 12000), (980, 1020)),
    ],
)
def test_filters(noise, kind, kept, lost):
    dry, out = noise.samples[: 4 * BEAT, 0], play(noise, {"filter.cutoff": 1000, "filter.type": kind})[:, 0]
    assert band_level(out, *kept) / band_level(dry, *kept) == pytest.approx(1, abs=0.03)
    assert band_level(out, *lost) / band_level(dry, *lost) < 0.03


def test_ring_modulation_leaves_only_the_sidebands(sine):
    out = play(sine, {"ring.frequency": 300, "ring.mix": 1})[:, 0]
    assert min(band_level(out, 690, 710), band_level(out, 1290, 1310)) > 100 * band_level(out, 990, 1010)


def test_the_crusher_leaves_few_levels(sine):
    eighths = 8 * play(sine, {"crush.bits": 4, "crush.rate": 1})[200:-200]
    assert np.abs(eighths - eighths.round()).max() < 0.01


@pytest.mark.parametrize("share", [0.3, 0.6, 0.75, 0.9])
def test_the_crusher_samples_at_any_rate(sine, share):
    """Sampling again folds a note round the new rate."""
    out = play(sine, {"crush.bits": 16, "crush.rate": share})[:, 0] - play(sine, {})[:, 0]
    image = min(share, 1 - share) * RATE
    assert band_level(out, image - 1010, image - 990) > 100 * band_level(out, image - 600, image - 400)


def test_the_comb_rings_at_its_note(click):
    out = play(click, {"comb.frequency": 210, "comb.mix": 1})[:, 0]
    assert np.flatnonzero(np.abs(out) > 0.05)[:4].tolist() == [0, 210, 420, 630]


@pytest.mark.parametrize("bpm", [120, 150])
def test_echoes_fall_on_the_grid(click, bpm):
    out = np.abs(play(click, {"delay.mix": 1, "mode": "respace"}, bpm=bpm)[:, 0])
    step = round(0.75 * 60 / bpm * RATE)
    echoes = [out[n * step - 500 : n * step + 500] for n in (1, 2, 3)]
    assert [echo.argmax() - 500 for echo in echoes] == pytest.approx([0, 0, 0], abs=2)
    assert echoes[1].max() / echoes[0].max() == pytest.approx(0.4, abs=0.1)


def test_a_tail_rings_on_only_when_asked_for(noise):
    plain, tailed = play(noise, {"reverb.mix": 0.5}), play(noise, {"reverb.mix": 0.5}, tail_seconds=3)
    assert (len(plain), len(tailed)) == (2 * RATE, 5 * RATE)
    assert np.array_equal(plain[:-140], tailed[: 2 * RATE - 140])
    assert tailed[2 * RATE + 500 :][:2000].std() > 100 * tailed[-4000:].std()


def test_reverse_plays_the_cut_backwards(made_break):
    out = play(made_break(np.linspace(0, 0.8, 4 * RATE)), {"reverse.chance": 1})[:, 0]
    assert all((np.diff(cut) < 0).all() for cut in beats_of(out))


def test_tape_stop_slows_to_silence(sine):
    def one_cut(ctx):
        yield Cut(4)

    first, second, *stopped = beats_of(play(sine, {"tape_stop.chance": 1, "tape_stop.length": 0.5}, one_cut)[:, 0])
    assert 500 < peak_hertz(first) < 1000 and peak_hertz(second) < 500 and not np.any(stopped)


def test_stretch_slows_the_source_at_its_own_pitch(made_break):
    seconds = np.arange(4 * RATE) / RATE
    burst = made_break(0.4 * np.sin(2 * np.pi * 1000 * seconds) * (seconds < 0.1))
    out = play(burst, {"stretch.chance": 1, "stretch.factor": 4})[:BEAT, 0]
    assert np.flatnonzero(np.abs(out) > 0.1)[-1] / RATE == pytest.approx(0.4, abs=0.03)
    assert peak_hertz(out) == pytest.approx(1000, abs=35)


def test_duty_shortens_or_overlaps_cuts(made_break):
    steady = made_break(np.full(4 * RATE, 0.25))
    assert (play(steady, {"duty.cuts": 0.25})[:, 0] > 0.125).mean() == pytest.approx(0.25, abs=0.005)
    assert play(steady, {"duty.cuts": 2})[BEAT + 100 : -200, 0] == pytest.approx(0.5, abs=1e-5)


positions = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)


@settings(max_examples=15)
@given(
    st.fixed_dictionaries({}, optional=dict.fromkeys(SOUND_PARAMETERS, positions)),
    st.sampled_from([20, 170, 400]),
    st.sampled_from([8000, 44100]),
    st.sampled_from(["partition", "warp", "garage-genera"]),
)
def test_every_legal_setting_is_finite_and_bounded(knobs, bpm, rate, procedure):
    values = {key: SOUND_PARAMETERS[key].from_knob(position) for key, position in knobs.items()}
    values |= {"metre": "1/4" if bpm == 20 else "4/4", "volume": 12}
    before_the_limiter = []
    with pytest.MonkeyPatch.context() as patch:
        process = Limiter.process
        patch.setattr(Limiter, "process", lambda self, x: before_the_limiter.append(abs(x).max()) or process(self, x))
        out = bbcut.render(procedure=procedure, bars=1, bpm=bpm, rate=rate, seed=1, settings=values)
    assert np.isfinite(before_the_limiter).all() and np.abs(out).max() <= np.float32(CEILING)


def test_each_drum_hit_can_have_its_own_share_of_reverb():
    """As Collins asks, among the ways to vary a sample each time that it is used."""
    steps = {"kick": [0], "hat": [0], "snare": [1, 0, 0, 0], "kit": "demo", "bpm": 30, "reverb.size": 0.1}
    dry, wet = (
        play(None, steps | {"reverb.mix": mix}, "garage-probability") for mix in (0, Sequence([0.1, 0.3, 0, 0.2]))
    )
    shares = [added.std() / hit.std() for added, hit in zip(np.split(wet - dry, 4), np.split(dry, 4), strict=True)]
    assert np.array(shares) / shares[0] == pytest.approx([1, 3, 0, 2], rel=0.3, abs=0.05)
