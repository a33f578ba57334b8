"""Stereo pairs in the files that cameras and other programs use.

`reading` and `writing` are the ways in. Each format has a module: `pictures` lists those of single
pictures, while `mpo`, `jps`, `pns`, `vr180` and `heic` know where a file keeps its two views.
The names below load on first use, so that a command can list its options without NumPy or Pillow.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stereocodec.formats.pictures import PICTURE_SUFFIXES as PICTURE_SUFFIXES
    from stereocodec.formats.reading import is_jpeg as is_jpeg
    from stereocodec.formats.reading import is_stereo_file as is_stereo_file
    from stereocodec.formats.reading import read as read
    from stereocodec.formats.reading import read_view as read_view
    from stereocodec.formats.writing import check_outputs as check_outputs
    from stereocodec.formats.writing import write as write
    from stereocodec.formats.writing import write_view as write_view

_HOMES = {
    "PICTURE_SUFFIXES": "pictures",
    "is_jpeg": "reading",
    "is_stereo_file": "reading",
    "read": "reading",
    "read_view": "reading",
    "check_outputs": "writing",
    "write": "writing",
    "write_view": "writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
