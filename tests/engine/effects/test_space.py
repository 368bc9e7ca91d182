import numpy as np
import pytest

import bbcut

RATE = 44100


@pytest.fixture(scope="module")
def added(made_break):
    """What an effect adds to one click, in four seconds."""
    click = made_break(np.r_[0.5, np.zeros(4 * RATE - 1)])

    def play(settings):
        out = bbcut.render(click, preset="loop", bars=2, seed=1, settings=settings)
        out[0] -= 0.5
        return out

    return play


def test_pingpong_echoes_take_turns_and_die_by_the_feedback(added):
    out = np.abs(added({"pingpong.mix": 1, "pingpong.time": 0.5, "pingpong.feedback": 0.6}))
    peaks = np.array([out[echo * RATE // 4 - 1 :][:3].max(axis=0) for echo in range(1, 6)])
    expected = [[1, 0], [0, 0.6], [0.6**2, 0], [0, 0.6**3], [0.6**4, 0]]
    assert peaks / peaks[0, 0] == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize("decay", [0.2, 0.6, 1.5])
def test_the_room_takes_its_decay_time(added, decay):
    energy = added({"room.decay": decay, "room.damping": 0}) ** 2
    left_db = 10 * np.log10(np.cumsum(energy.sum(axis=1)[::-1])[::-1] / energy.sum() + 1e-20)
    assert 3 * ((left_db < -5) & (left_db > -25)).sum() / RATE == pytest.approx(decay, rel=0.15)


def likeness_to_itself(mono):
    """At the worst lag within each tenth of a second of the tail, where it is heard as a pitch or a flutter."""
    windows = np.diff(mono[RATE // 20 :][: 4 * 4410 + 1]).reshape(4, 4410)
    likeness = np.fft.irfft(np.abs(np.fft.rfft(windows, 8820)) ** 2)
    return (np.abs(likeness[:, 8:2205]).max(axis=1) / likeness[:, 0]).mean()


def ringing_db(mono):
    """How far the strongest frequencies stand above their neighbours. In noise it is a little over 8 dB."""
    power = np.abs(np.fft.rfft(mono[:RATE]))[300:6000] ** 2
    around = np.convolve(power, np.ones(201) / 201, "valid")
    return 10 * np.log10(np.quantile(power[100:-100] / around, 0.999))


def test_the_room_rings_at_no_note_and_is_wide(added):
    room, reverb = added({"room.decay": 0.8}), added({"reverb.size": 0.2})
    assert ringing_db(room[:, 0]) < 8 < ringing_db(reverb[:, 0])
    assert likeness_to_itself(room[:, 0]) < 0.14 < likeness_to_itself(reverb[:, 0])
    assert abs(np.corrcoef(room.T)[0, 1]) < 0.2 and room[:, 0].std() == pytest.approx(room[:, 1].std(), rel=0.1)
