"""The shipped models: plain arrays, rebuilt by the scripts in training/."""

import os
from functools import cache

import numpy as np

from bbcut.analysis.signal import Floats
from bbcut.core.errors import BBCutError

FOLDER = os.path.join(os.path.dirname(__file__), "models")
VERSION = 1


@cache
def load_model(name: str) -> dict[str, Floats]:
    """The arrays of one model, as float32."""
    import zipfile

    try:
        with np.load(os.path.join(FOLDER, f"{name}.npz"), allow_pickle=False) as stored:
            if stored["version"] != VERSION:
                raise ValueError("another version")
            return {key: stored[key].astype(np.float32) for key in stored.files if key != "version"}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise BBCutError(f"The model '{name}' is missing or damaged; reinstall bbcut.") from error
