import numpy as np
import pytest

from bbcut.analysis import analyze, nmf
from bbcut.core.errors import BBCutError

RATE = 44_100
APART = {"kick": "9.......5.......", "snare": "....9.......9...", "hat": "..7."}


@pytest.mark.parametrize(("method", "least"), [("network", 0.9), ("nmf", 0.7)])
def test_drums_are_named(perform, method, least):
    samples, _, times = perform(100, 4)
    played = {(round(time / 0.15), drum) for drum in times for time in times[drum]}
    heard = {(round(hit.time / 0.15), hit.drum) for hit in analyze(samples, RATE, drum_method=method).hits}
    assert 2 * len(played & heard) / (len(played) + len(heard)) > least


def test_a_softer_stroke_has_less_strength(perform):
    hard, soft = [hit.strength for hit in analyze(perform(100, 2, APART)[0], RATE).hits if hit.drum == "kick"][:2]
    assert soft < 0.75 < 0.9 < hard


def test_factorizing_keeps_the_fixed_templates_and_learns_the_rest():
    random = np.random.default_rng(0)
    templates, activations = np.kron(np.eye(3), np.full(4, 0.25)), random.random((200, 3)) ** 4
    found, learnt = nmf.factorize(activations @ templates, templates[:2], free_rank=1)
    assert learnt[:2] == pytest.approx(templates[:2])
    assert found @ learnt == pytest.approx(activations @ templates, abs=0.02)
    assert np.corrcoef(found[:, 0], activations[:, 0])[0, 1] > 0.99


def test_isolated_drums_sum_to_the_break_and_each_holds_its_own(perform):
    samples = perform(100, 1, APART)[0]
    parts = {drum: nmf.isolate_drum(samples, RATE, drum) for drum in APART}
    assert sum(parts.values()) == pytest.approx(samples, abs=1e-3)
    for drum, row in APART.items():
        alone = perform(100, 1, {drum: row})[0]
        assert max(parts, key=lambda name: parts[name] @ alone) == drum


def test_an_unknown_drum_is_explained():
    with pytest.raises(BBCutError, match="did you mean 'snare'"):
        nmf.isolate_drum(np.zeros(9), RATE, "snair")
