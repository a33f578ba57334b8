"""The ways to code a pair. Each name in `sicfile.header.SCHEMES` is a module of this package."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from stereocodec.schemes.base import Scheme

DEFAULT_SCHEME = "predictive"


def load_scheme(name: str) -> Scheme:
    """Import a scheme when it is needed: each brings its own kernels and models."""
    return cast("Scheme", import_module(f"{__name__}.{name}"))
