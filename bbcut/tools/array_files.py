"""Named arrays on disk: versioned `.npz` files without pickles, and a cache of them keyed by content."""

import contextlib
import hashlib
import math
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, atomic_path, cache_folder, check_version, reason

Arrays = dict[str, np.ndarray]

MAX_ARRAY_BYTES = 256 << 20  # of one file, unpacked
_MAX_ARRAYS = 1024
_DAMAGE = (ValueError, EOFError, KeyError, RuntimeError, OverflowError, zipfile.BadZipFile, zlib.error)


def save_arrays(path: PathLike, kind: str, version: int, arrays: Mapping[str, np.ndarray]) -> None:
    """Write arrays of numbers or text, whole or not at all. `kind` says what they are, such as "rhythm model"."""
    stamped = {**arrays, "format": np.array(f"bbcut {kind}"), "version": np.array(version)}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in stamped.items():
            member = zipfile.ZipInfo(f"{name}.npy")  # undated, so that equal arrays give equal files
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)


def load_arrays(path: PathLike, kind: str, newest: int) -> Arrays:
    """What `save_arrays` wrote, if it is of this kind and its version is at most `newest`."""
    try:
        file = open(path, "rb")  # noqa: SIM115 (a failure to open gets a message of its own)
    except OSError as error:
        raise BBCutError(f"Cannot read {path}: {reason(error)}; check the path.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if len(members) > _MAX_ARRAYS or sum(member.file_size for member in members) > MAX_ARRAY_BYTES:
                raise BBCutError(f"{path} unpacks to over {MAX_ARRAY_BYTES >> 20} MB; check that it is the right file.")
            arrays = {member.filename.removesuffix(".npy"): _read_member(archive, member) for member in members}
        found_kind, version = arrays.pop("format").item(), arrays.pop("version").item()
    except (OSError, *_DAMAGE):
        raise damaged(path, kind) from None
    if found_kind != f"bbcut {kind}":
        raise damaged(path, kind)
    check_version(version, newest, path)
    return arrays


def damaged(path: PathLike, kind: str) -> BBCutError:
    """The error for a file whose arrays are not what `kind` needs."""
    return BBCutError(f"{path} is damaged or is not a bbcut {kind}; make it again.")


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    # numpy would allocate whatever shape the header claims, so the claim is checked against the size first.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unknown compression")
    with archive.open(member) as file:
        if np.lib.format.read_magic(file) != (1, 0):
            raise ValueError("unknown header")
        try:
            shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
        except Exception as error:  # the header is parsed as Python, which can fail in many ways
            raise ValueError("unreadable header") from error
        data = bytearray(file.read(member.file_size))
    if dtype.kind not in "biufU" or math.prod(shape) * dtype.itemsize != len(data):
        raise ValueError("not an array of numbers or text")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")


def content_key(*parts: object) -> str:
    """A name for a result that depends on `parts`. A `Path` stands for its file's bytes, anything else for its repr."""
    key = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            try:
                with open(part, "rb") as file:
                    key.update(hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise BBCutError(f"Cannot read {part}: {reason(error)}; check the path.") from None
        else:
            key.update(hashlib.sha256(ascii(part).encode()).digest())
    return key.hexdigest()[:32]


def read_cache(kind: str, version: int, key: str) -> Arrays | None:
    """The arrays kept under `key`, or None if they are missing or damaged."""
    try:
        return load_arrays(_cache_path(kind, version, key), kind, version)
    except BBCutError:
        return None


def cached(kind: str, version: int, key: str, compute: Callable[[], Arrays]) -> Arrays:
    """`compute()`, or its result from an earlier run. Raise `version` whenever the computation changes.

    A cache that is damaged, full or read-only costs time and nothing else. Two runs at once each write a whole file.
    """
    arrays = read_cache(kind, version, key)
    if arrays is None:
        arrays = compute()
        path = _cache_path(kind, version, key)
        with contextlib.suppress(OSError, BBCutError):
            os.makedirs(path.parent, exist_ok=True)
            save_arrays(path, kind, version, arrays)
    return arrays


def _cache_path(kind: str, version: int, key: str) -> Path:
    return cache_folder() / f"{kind.replace(' ', '-')}-{version}" / f"{key}.npz"
