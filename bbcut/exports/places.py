"""Names and folders for what is exported."""

import contextlib
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from bbcut.core.errors import BBCutError
from bbcut.core.storage import reason


def safe_name(name: str) -> str:
    """A name that every sampler and file system takes. SFZ has no way to quote, so it matters there most."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain)[:80].strip("-") or "break"


@contextlib.contextmanager
def folder_made(folder: Path) -> Iterator[None]:
    """Make a folder, and take it away again if nothing came to be written in it."""
    existed = os.path.isdir(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BBCutError(f"Cannot make the folder {folder}: {reason(error)}; choose another.") from None
    try:
        yield
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()
