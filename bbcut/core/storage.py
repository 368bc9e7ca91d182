"""The one way text is read and the one way any file is written."""

import codecs
import contextlib
import io
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from bbcut.core.errors import BBCutError, brief
from bbcut.core.limits import MAX_SETTINGS_BYTES
from bbcut.core.parameters import plain_name

PathLike = str | os.PathLike[str]

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# tomllib takes time and memory by the square of a key's parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_DOTTED_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{32}}", re.MULTILINE)


def reason(error: OSError) -> str:
    """An operating system error in plain words."""
    return (error.strerror or str(error)).lower()


def read_text(path: PathLike, *, max_bytes: int = MAX_SETTINGS_BYTES) -> str:
    """A text file with plain newlines, whichever Unicode encoding and line ends it was saved with."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if too_large or len(data) > max_bytes:
        raise BBCutError(f"{path} is over the limit of {max_bytes >> 20} MB; check that it is the right file.")
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BBCutError(f"{path}, line {line}, is not Unicode text; save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def open_text(path: PathLike) -> io.TextIOWrapper:
    """Like `read_text`, for a file that is too long to hold whole. A byte that is not text reads as U+FFFD."""
    try:
        file = open(path, "rb")  # noqa: SIM115
        return io.TextIOWrapper(file, _encoding_of(file.peek(4)), errors="replace")
    except OSError as error:
        raise _unreadable(path, error) from None


def _encoding_of(start: bytes) -> str:
    unmarked = "utf-8-sig" if b"\0" not in start[:2] else "utf-16-be" if start[0] == 0 else "utf-16-le"
    return next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)


def _unreadable(path: PathLike, error: OSError) -> BBCutError:
    return BBCutError(f"Cannot read {path}: {reason(error)}; check the path.")


def read_toml(path: PathLike) -> dict[str, Any]:
    import tomllib

    text = read_text(path)
    if _LONG_DOTTED_KEY.search(text):
        raise BBCutError(f"{path} has a key with more than 32 dots; check that it is the right file.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise BBCutError(f"{path} is not valid TOML: {error}; {_syntax_remedy(text, str(error))}.") from None


def _syntax_remedy(text: str, error: str) -> str:
    """Text pasted from a page or a word processor has faults that are hard to see."""
    place = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\xa0" in line:
        return "type a plain space in place of the no-break space there"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "type straight quotes in place of the curly ones there"
    return "correct that place"


def plain_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table whose keys are matched whatever their letter case."""
    plain = {plain_name(key): value for key, value in table.items()}
    if len(plain) < len(table):
        twice = Counter(map(plain_name, table)).most_common(1)[0][0]
        raise BBCutError(f"{brief(twice)} is given twice; remove one.")
    return plain


@contextlib.contextmanager
def at_place(place: str) -> Iterator[None]:
    """Puts a file and line before any mistake."""
    try:
        yield
    except BBCutError as error:
        raise BBCutError(f"{place}: {error}") from None


def check_version(found: object, newest: int, path: PathLike) -> None:
    """Refuse a stored file whose format version this release does not know."""
    if isinstance(found, str | float) and (spelt := re.fullmatch(r"\s*([0-9]{1,9})(\.0)?\s*", str(found))):
        found = int(spelt[1])
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise BBCutError(f"{path} has no valid format version; set its version to {newest}.")
    if found > newest:
        raise BBCutError(f"{path} has format version {brief(found)}, but this bbcut reads {newest}; upgrade bbcut.")


def same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse, before any work, outputs that could not be written or would replace an input or each other."""
    taken = [(path, "an input") for path in inputs if path is not None]
    for output in outputs:
        if output is None:
            continue
        for other, role in taken:
            if same_file(output, other):
                raise BBCutError(f"{output} is also {role}; choose another name to write to.")
        target = os.path.realpath(output)
        folder = os.path.dirname(target)
        if os.path.exists(target) and not os.path.isfile(target):
            raise BBCutError(f"{output} is a folder or a device; give the name of a file to write.")
        if not os.path.isdir(folder):
            raise BBCutError(f"The folder for {output} does not exist; create it or choose another.")
        if not os.access(folder, os.W_OK):
            raise BBCutError(f"The folder for {output} is read-only; choose another.")
        taken.append((output, "another output"))


@contextlib.contextmanager
def folder_made(folder: PathLike) -> Iterator[None]:
    """Make a folder for outputs, and take it away again if nothing came to be written in it."""
    existed = os.path.isdir(folder)
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise BBCutError(f"Cannot make the folder {folder}: {reason(error)}; choose another.") from None
    try:
        yield
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                os.rmdir(folder)


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` only if the block finishes."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".bbcut-{os.urandom(6).hex()}{target.suffix[:16]}")
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with contextlib.suppress(OSError):
            temporary.chmod(target.stat().st_mode)
        os.replace(temporary, target)
    except OSError as error:
        raise BBCutError(f"Cannot write {path}: {reason(error)}; make room or choose another place.") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_together(files: Iterable[tuple[Path, bytes]], inputs: Sequence[PathLike | None]) -> None:
    """All of the files or, if one fails or is among `inputs`, none."""
    with contextlib.ExitStack() as staged:
        for path, content in files:
            check_outputs([path], inputs)
            staged.enter_context(atomic_path(path)).write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_toml(path: PathLike, table: Mapping[str, Any]) -> None:
    """Write settings, making their folder if need be."""
    import tomli_w

    with contextlib.suppress(OSError):  # the write that follows says why
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    write_text(path, tomli_w.dumps(table))


def config_folder() -> Path:
    """Where the user's presets and controller maps live."""
    import platformdirs

    if own := os.environ.get("BBCUT_HOME"):
        return Path(own)
    if sys.platform == "darwin":  # platformdirs would follow XDG_CONFIG_HOME there, away from what is stored
        return Path.home() / "Library/Application Support/bbcut"
    return platformdirs.user_config_path("bbcut", False, roaming=True)


def cache_folder() -> Path:
    """Where logs, and results that can be computed again, are kept."""
    import platformdirs

    return Path(os.environ.get("BBCUT_CACHE") or platformdirs.user_cache_dir("bbcut", False, opinion=False))
