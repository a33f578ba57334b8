"""A stereo image codec: two views in, one small file out.

The names in `__all__` are public, and the modules are internal. Most names are imported when they
are first used, so that importing the package costs no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sicfile.errors import (
    DamagedFileError,
    LimitExceededError,
    NewerVersionError,
    StereoCodecError,
    StereoCodecWarning,
    UnusablePictureError,
)
from stereocodec.pair import Metadata, Remains, StereoPair
from stereocodec.pipeline.info import info

if TYPE_CHECKING:
    from stereocodec.api import decode, decode_view, encode, encode_file, preview, restore, salvage
    from stereocodec.disparity.map import DisparityMap
    from stereocodec.formats import read, write
    from stereocodec.geometry import estimate_disparity, interpolate
    from stereocodec.pipeline.truncation import truncate

__all__ = [
    "DamagedFileError",
    "DisparityMap",
    "LimitExceededError",
    "Metadata",
    "NewerVersionError",
    "Remains",
    "StereoCodecError",
    "StereoCodecWarning",
    "StereoPair",
    "UnusablePictureError",
    "decode",
    "decode_view",
    "encode",
    "encode_file",
    "estimate_disparity",
    "info",
    "interpolate",
    "preview",
    "read",
    "restore",
    "salvage",
    "truncate",
    "write",
]

_LAZY = {
    "DisparityMap": "disparity.map",
    "decode": "api",
    "decode_view": "api",
    "encode": "api",
    "encode_file": "api",
    "estimate_disparity": "geometry",
    "interpolate": "geometry",
    "preview": "api",
    "read": "formats",
    "restore": "api",
    "salvage": "api",
    "truncate": "pipeline.truncation",
    "write": "formats",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
