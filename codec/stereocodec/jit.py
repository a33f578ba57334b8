"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    A kernel calls only kernels of its own file: numba's cache notices no change in another one.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
