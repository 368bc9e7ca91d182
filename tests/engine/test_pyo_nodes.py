import subprocess
import sys

import numpy as np
import pytest

import bbcut
from bbcut.engine import pyo_direct, pyo_nodes
from bbcut.engine.effects import SIGNAL_EFFECTS
from bbcut.engine.engine import Engine, Setup
from bbcut.engine.sounds import layer_sounds


@pytest.fixture
def without_pyo(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyo", None)
    pyo_nodes._load_pyo.cache_clear()


def test_nodes_run_directly_sound_as_they_do_through_pyos_server(monkeypatch):
    def play():
        return bbcut.render(bars=1, seed=1, settings={f"{name}.mix": 0.4 for name in SIGNAL_EFFECTS})

    assert pyo_direct.node_type() is pyo_direct.DirectNode
    direct = play()
    monkeypatch.setattr(pyo_direct, "_Stream", pyo_direct._Head)  # as if pyo had changed
    pyo_direct.node_type.cache_clear()
    try:
        assert pyo_direct.node_type() is pyo_nodes.Node and np.array_equal(play(), direct)
    finally:
        pyo_direct.node_type.cache_clear()


def test_without_pyo_only_signal_effects_are_refused(without_pyo, tmp_path):
    settings = {"b.procedure": "garage-genera", "level": -3, "pitch.shift": 2}
    bbcut.render(None, tmp_path / "out.wav", bars=1, settings=settings, stems=tmp_path / "stems")
    assert len(list((tmp_path / "stems").iterdir())) == 2
    with pytest.raises(bbcut.BBCutError, match="not installed; run pip install"):
        bbcut.render(bars=1, settings={"reverb.mix": 0.2})


def test_without_pyo_a_live_engine_plays_on_and_says_so_once(without_pyo, demo):
    engine = Engine.for_live(44100, 256, 120)
    engine.load(Setup(0, layer_sounds([(demo, {}, None)], 44100, 120)), 0)
    engine.process(lambda until: ())
    assert not engine.notices
    for mix in (0.1, 0.2):
        engine.lanes[0].set("delay.mix", mix, engine.frame)
        engine.process(lambda until: ())
    assert len(engine.notices) == 1 and "pip install" in engine.notices[0]


def test_a_pyo_that_cannot_load_gets_one_sentence(cli, tmp_path):
    (tmp_path / "pyo.py").write_text("raise OSError('libFLAC.so.12:\\n cannot open')")
    done = cli("render", "--set", "delay.mix=0.3", "-o", "out.wav")
    assert done.returncode == 2 and "Traceback" not in done.stderr and not (tmp_path / "out.wav").exists()
    assert "libFLAC.so.12" in done.stderr.splitlines()[-1] and "pip install" in done.stderr.splitlines()[-1]


def test_a_dry_render_never_loads_pyo():
    script = "import sys, bbcut; bbcut.render(bars=1, settings={'level': -3}); sys.exit('pyo._pyo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


def test_effects_load_no_window_toolkit_and_leave_pyo_whole_for_the_program():
    script = """
import sys, bbcut
bbcut.render(bars=1, settings={'delay.mix': 0.3})
assert 'tkinter' not in sys.modules
import pyo
assert pyo.Server_base is sys.modules['pyo._pyo'].Server_base
bbcut.render(bars=1, settings={'reverb.mix': 0.3})
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


def test_threads_that_all_ask_for_effects_first_share_one_pyo():
    script = """
import gc, bbcut
from concurrent.futures import ThreadPoolExecutor
from bbcut.engine.pyo_nodes import _load_pyo
with ThreadPoolExecutor(4) as threads:
    assert len(set(threads.map(lambda _: _load_pyo.__wrapped__(), range(4)))) == 1
gc.collect()
bbcut.render(bars=1, settings={'reverb.mix': 0.3})
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0
