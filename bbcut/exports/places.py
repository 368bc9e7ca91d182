"""Names for what is exported."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

_NOT_TEXT = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def safe_name(name: str) -> str:
    """A name that every sampler and file system takes. SFZ has no way to quote, so it matters there most."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain)[:80].strip("-") or "break"


def plain_text(name: str) -> str:
    """A name without what XML cannot hold, or would start a new line in a project file."""
    return _NOT_TEXT.sub(" ", name)


def leftovers(folder: Path, pattern: str, written: Iterable[str]) -> str:
    """A sentence about any files of an earlier export that are still in the folder."""
    stale = sorted({path.name for path in folder.glob(pattern)} - set(written))
    return f" The folder also holds {len(stale)} from an earlier export, such as {stale[0]}." if stale else ""
