"""The one way in which hot loops are compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba

from sicfile.errors import StereoCodecError

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise StereoCodecError("stereocodec runs only compiled: unset NUMBA_DISABLE_JIT")


def _if_known(**options: bool) -> dict[str, bool]:
    """Those of some undocumented options that this numba has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_COMPILING = "Compiling for this computer. It can take a minute, and is done once."
_TRIED_RELEASES = [(0, 68)]
_log = logging.getLogger(__name__)
_compile = partial(numba.njit, error_model="numpy", **_if_known(_nrt=False))
_compile_bare = partial(_compile, **_if_known(no_cpython_wrapper=True, no_cfunc_wrapper=True))
if numba.version_info.short in _TRIED_RELEASES:
    from stereocodec.runtime.subroutines import SubroutineCompiler

    _compile_bare = partial(_compile_bare, pipeline_class=SubroutineCompiler)


variable: Callable[[Any], int] = numba.int64
"""Hides from numba that an argument is constant. It would compile a subroutine for each value."""


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    A kernel may neither make nor return an array. It counts no references, which makes calls and
    slices much cheaper.
    """
    dispatcher = _compile(nogil=True)(function)
    try:
        from stereocodec.runtime import kernel_cache

        kernel_cache.attach(dispatcher)
    except (ImportError, AttributeError, TypeError):  # a numba with other private parts
        with suppress(RuntimeError):  # nowhere to write
            dispatcher = _compile(nogil=True, cache=True)(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """A kernel that only kernels call, and so compiles sooner."""
    return cast(Function, _compile_bare()(function))


def inlined(function: Function) -> Function:
    """A subroutine that is copied into each caller: for `simd`, which should stay in registers."""
    return cast(Function, _compile_bare(forceinline=True)(function))


def _announce_compiling() -> None:
    """Say once why a first run is slow. numba reports a compilation only after a cache miss."""
    from numba.core.event import Listener, register

    class Notice(Listener):  # type: ignore[misc]
        said = False

        def on_start(self, compilation: Any) -> None:
            with suppress(AttributeError, KeyError):
                module = compilation.data["dispatcher"].py_func.__module__
                if not self.said and module.startswith("stereocodec."):
                    self.said = True
                    _log.info(_COMPILING)

        def on_end(self, compilation: Any) -> None:
            pass

    register("numba:compile", Notice())


with suppress(ImportError, ValueError):
    _announce_compiling()
