"""Compiled kernels on disk. This builds on private parts of numba, and `jit` can do without it."""

import getpass
import hashlib
import os
import pickle
import re
import stat
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (stereocodec[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def attach(dispatcher: Any) -> None:
    """Give a kernel its cache. Raises AttributeError or TypeError if numba has changed too much."""
    _ = dispatcher._cache, rtsys.initialize, FunctionCache._load_overload
    _ = IndexDataCacheFile._dump, IndexDataCacheFile._load_index
    with suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles
        try:
            dispatcher._cache = _Cache(dispatcher.py_func)
        except RuntimeError:  # numba has tried the package's folder and the user's
            numba.config.CACHE_DIR = str(_private_temporary_folder())
            dispatcher._cache = _Cache(dispatcher.py_func)


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` would use, with three changes.

    A kernel has the subroutines and constants of other modules compiled in, so a change to those
    makes it stale too. Loading does not prepare the compiler, which would add half a second to
    every process. And neither a full disk nor a damaged entry stops the work.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._cache_file._source_stamp, _digest(Path(function.__code__.co_filename))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """An entry is machine code, so it is used only if it is whole and says what it was made for.

    A power cut can leave a hole in it, and the index can name it before it is replaced.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((self._source_stamp, key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: Any) -> Any:
        checksum, entry = super().load(key) or (None, b"")
        if checksum != zlib.crc32(entry):
            return None
        stamp, own_key, data = pickle.loads(entry)
        return data if (stamp, own_key) == (self._source_stamp, key) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # a damaged index is replaced when the kernel is saved again
            return {}


@cache
def _digest(file: Path) -> bytes:
    """Of a source file, and of all of ours that it imports at its top, directly or not."""
    files = [file]
    for each in files:
        files += [other for other in _read(each)[1] if other not in files]
    return hashlib.sha256(b"".join(_read(each)[0] for each in files)).digest()


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A source file's own digest, and the files that define the names that it imports."""
    source, imported = file.read_bytes() if file.is_file() else b"", []
    for module, names in _IMPORT.findall(source):
        stem = _PACKAGE.joinpath(*module.decode().split(".")[1:])
        if not stem.is_dir():
            imported.append(stem.with_suffix(".py"))
            continue
        for name in re.findall(r"\w+", names.decode()):
            places = stem / f"{name}.py", stem / name / "__init__.py"
            imported.append(next(filter(Path.is_file, places), stem / "__init__.py"))
    return hashlib.sha256(source).digest(), list(dict.fromkeys(imported))


def _private_temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"stereocodec-cache-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds code that will be run, so nobody else may be able to write it.
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode != stat.S_IFDIR | 0o700):
        raise PermissionError(f"{folder} is not private")
    return folder
