"""Each drum's own tuning, decay, level and pan, and hats that choke."""

import numpy as np
import pytest

import bbcut
from bbcut.core.events import DRUMS

RATE = 44100
SILENT = dict.fromkeys(DRUMS, 0) | {"dynamics": 0, "filter_variation": 0, "drive_variation": 0, "pitch_variation": 0}


def play(rows, **settings):
    return bbcut.render(preset="garage-probability", bpm=60, bars=1, seed=0, settings=SILENT | rows | settings)


def once(drum, **settings):
    return play({drum: [1] + [0] * 15}, **settings)


def length(out):
    return np.flatnonzero(np.abs(out[:, 0]) > 0.002 * np.abs(out).max())[-1]


@pytest.mark.parametrize("drum", DRUMS)
def test_a_drums_keys_move_that_drum_alone(drum):
    plain = once(drum)
    others = {f"{other}_{key}": 0.5 for other in DRUMS if other != drum for key in ("tune", "decay", "level", "pan")}
    assert np.array_equal(plain, once(drum, **others))
    assert np.allclose(once(drum, **{f"{drum}_level": -6}), plain * 10 ** (-6 / 20), atol=1e-6)
    assert not once(drum, **{f"{drum}_level": -60}).any()
    assert np.allclose(once(drum, **{f"{drum}_pan": -1}), plain * (1, 0), atol=1e-6)
    assert length(once(drum, **{f"{drum}_tune": -12})) == pytest.approx(2 * length(plain), rel=0.05)


def test_tuning_is_true():
    plain, up = (np.abs(np.fft.rfft(once("snare", snare_tune=tune)[:, 0])).argmax() for tune in (0, 7))
    assert up / plain == pytest.approx(2 ** (7 / 12), rel=0.005)


def test_decay_shortens_a_drum_and_leaves_its_attack():
    plain, short = once("snare"), once("snare", snare_decay=0.4)
    assert length(short) == pytest.approx(0.4 * length(plain), rel=0.15)
    assert np.abs(short).max() > 0.8 * np.abs(plain).max()


def test_a_hat_chokes_the_hat_before_and_no_other_drum():
    both, low = [1, 1] + [0] * 14, {"hat_tune": -12, "swing": 0.25, "volume": -6}
    snare = {"snare": [1] + [0] * 15}
    first_only = play({"hat": [1] + [0] * 15}, **low)
    ringing, choked = (play({"hat": both} | snare, hat_choke=choke, **low) for choke in (False, True))
    assert np.array_equal(ringing[:10000], choked[:10000]) and first_only[RATE // 4 :].any()
    assert np.allclose((ringing - choked)[RATE // 4 :], first_only[RATE // 4 :], atol=1e-6)
