"""The one way in which hot loops are compiled."""

import getpass
import hashlib
import logging
import os
import re
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (stereocodec[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_log = logging.getLogger(__name__)
_compile = partial(numba.njit, error_model="numpy", _nrt=False)
_compile_bare = partial(_compile, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    A kernel may neither make nor return an array. It counts no references, which makes calls and
    slices much cheaper.
    """
    dispatcher = _compile(nogil=True)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves the function as it is
        with suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles
            dispatcher._cache = _open_cache(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """A kernel that only kernels call, and so compiles sooner."""
    return cast(Function, _compile_bare()(function))


def inlined(function: Function) -> Function:
    """A subroutine that is copied into each caller: for `simd`, which should stay in registers."""
    return cast(Function, _compile_bare(forceinline=True)(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` would use, with three changes.

    A kernel has the subroutines and constants of other modules compiled in, so a change to those
    makes it stale too. Loading does not prepare the compiler, which would add half a second to
    every process. And a full disk does not stop the work.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        index = self._cache_file
        index._source_stamp = index._source_stamp, _digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


@cache
def _digest(file: Path) -> bytes:
    """Of a source file, and of all of ours that it imports at its top, directly or not."""
    source = file.read_bytes() if file.is_file() else b""
    digest = hashlib.sha256(source)
    for module, names in _IMPORT.findall(source):
        stem = _PACKAGE.joinpath(*module.decode().split(".")[1:])
        for other in (stem, *(stem / name.decode() for name in re.findall(rb"\w+", names))):
            digest.update(_digest(other.with_suffix(".py")))
    return digest.digest()


def _open_cache(function: Callable[..., Any]) -> _Cache:
    """numba tries the package's folder, then the user's. Where both are read-only, find a third."""
    try:
        return _Cache(function)
    except RuntimeError:
        numba.config.CACHE_DIR = str(_private_temporary_folder())
        return _Cache(function)


def _private_temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"stereocodec-cache-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds code that will be run, so nobody else may be able to write it.
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode != stat.S_IFDIR | 0o700):
        raise PermissionError(f"{folder} is not private")
    return folder


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow. numba reports a compilation only after a cache miss."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("stereocodec."):
            self.said = True
            _log.info("Compiling for this computer. It can take half a minute, and is done once.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
