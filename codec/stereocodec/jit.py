"""The one way in which hot loops are compiled."""

import getpass
import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    A kernel calls only kernels of its own file: numba's cache notices no change in another one.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves the function as it is
        with suppress(RuntimeError, OSError):  # with nowhere to write, each process compiles
            dispatcher._cache = _open_cache(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile as a part of the kernels that call it. Python cannot call it, and it may neither
    make nor return an array.

    It has no wrapper and counts no references, so it compiles sooner and costs less to call.
    """
    bare = numba.njit(
        error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
    )
    return cast(Function, bare(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` would use, except that a full disk does not stop the work."""

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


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
