from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bbcut
from bbcut.core.errors import BBCutError
from bbcut.generators import PROCEDURES, Cut, Parameter, procedure
from bbcut.settings.break_store import BreakStore
from bbcut.settings.presets import Layer


def layer(name="partition", **settings):
    return Layer(name="one", procedure=PROCEDURES[name], settings=settings)


@pytest.mark.parametrize(
    ("played", "beats", "reach"),
    [
        (layer(), 32, 4),
        (layer("classic"), 32, 3),
        (layer(), 16, None),
        (layer(whole_break="on"), 32, None),
        (layer(max_phrase_bars=8), 32, None),
        (layer(anchor="loop"), 32, None),
        (layer("backbeat"), 32, None),
    ],
)
def test_bars_that_will_never_be_heard_are_noted_once(demo, played, beats, reach):
    said = []
    store = BreakStore(replace(demo, beats=Fraction(beats)), say=said.append)
    assert store.break_for(played) is store.break_for(played)
    assert len(said) == bool(reach)
    assert all(f"8 bars, but {played.procedure.name} reads only the first {reach}; " in line for line in said)


def test_a_folder_stands_for_its_breaks(save, tmp_path):
    files = [str(save(name)) for name in ("a.wav", "more/b.wav")]
    assert BreakStore([tmp_path, None]).sources == [*files, None]


def test_reloading_takes_up_corrections_and_survives_bad_ones(save):
    path = save(corrections="bars = 2")
    store = BreakStore(path)
    kit = store.kit_for(layer("garage-genera"))
    save(corrections="bars = 4")
    store.reload(path)
    save(corrections="bars = ")
    with pytest.raises(BBCutError):
        store.reload(path)
    assert store.load(path).beats == 16 and store.kit_for(layer("garage-genera")) is not kit


def test_forgetting_a_break_keeps_the_one_that_is_playing(demo):
    old, new = replace(demo, name="old"), replace(demo, name="new")
    store = BreakStore(old)
    store.choose(new)
    store.forget(old)
    store.forget(new)
    assert store.sources == [new] and store.break_for(layer()) is new


def test_a_script_keeps_a_parameter_whose_name_is_also_a_layers_key(demo):
    @procedure(Parameter("kick_pan", 1, 1, 9), Parameter("whole_break", 3, 1, 9))
    def mine(ctx):
        yield Cut(1, gain=1 / ctx["kick_pan"] / ctx["whole_break"])

    loud, soft = (bbcut.render(demo, procedure=mine, bars=1, seed=0, settings={"kick_pan": n}) for n in (1, 4))
    assert loud.any() and np.allclose(soft, loud / 4)
