from pathlib import Path

import numpy as np
import pytest

from bbcut.analysis import bars, features, network, weights
from bbcut.core.errors import BBCutError


def test_numpy_and_torch_layers_agree(monkeypatch):
    torch = pytest.importorskip("torch")
    from training.learning import Layers

    torch.manual_seed(0)
    layers, heard = Layers(), torch.randn(1, 120, 2 * features.BANDS)
    expected = network.frame_network(layers, heard)[0].detach().numpy()
    monkeypatch.setattr(network, "load_model", lambda _: layers.arrays())
    assert network.frame_network(network.stored_layers(""), heard[0].numpy()) == pytest.approx(expected, abs=0.01)


def test_long_audio_has_no_seams():
    bar = np.random.default_rng(0).random((200, features.BANDS), np.float32) * 5
    found = network.activations(np.tile(bar, (40, 1)))
    assert len(found) == 8000
    assert found[5900:6100] == pytest.approx(found[2900:3100], abs=1e-3)


def test_the_count_outlasts_a_doubtful_bar_but_follows_a_short_one():
    def evidence(places):
        return np.log(0.02 + 0.92 * np.eye(4)[places])

    steady = np.arange(64) % 4
    assert bars.count_places(evidence(np.r_[steady[:28], 2, 3, 0, 1, steady[32:]]))[0].tolist() == steady.tolist()
    short = np.r_[steady[:30], steady]
    assert bars.count_places(evidence(short))[0].tolist() == short.tolist()


def test_the_models_are_small_plain_arrays():
    paths = list(Path(weights.FOLDER).glob("*.npz"))
    assert sum(path.stat().st_size for path in paths) < 4e6
    assert all(np.isfinite(array).all() for path in paths for array in weights.load_model(path.stem).values())


def test_a_damaged_model_is_explained(tmp_path, monkeypatch):
    (tmp_path / "broken.npz").write_bytes(Path(weights.FOLDER, "bars.npz").read_bytes()[:999])
    monkeypatch.setattr(weights, "FOLDER", str(tmp_path))
    with pytest.raises(BBCutError, match="reinstall"):
        weights.load_model("broken")
