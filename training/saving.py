"""Writing a model where the package reads it."""

from pathlib import Path

import numpy as np

from bbcut.analysis import weights


def save_model(name: str, arrays: dict[str, np.ndarray]) -> None:
    """Replace a shipped model."""
    partial = Path(weights.FOLDER, f"{name}.partial")
    with open(partial, "wb") as file:
        np.savez(file, allow_pickle=False, version=weights.VERSION, **arrays)
    partial.replace(partial.with_suffix(".npz"))
    weights.load_model.cache_clear()
