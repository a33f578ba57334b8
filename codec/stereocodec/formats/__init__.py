"""Stereo pairs in the files that cameras and other programs use.

`reading` and `writing` are the ways in. Each format has a module: `pictures` lists those of single
pictures, while `mpo`, `jps`, `pns`, `vr180` and `heic` know where a file keeps its two views.
"""

from stereocodec.formats.pictures import PICTURE_SUFFIXES, STEREO_FORMATS
from stereocodec.formats.reading import is_jpeg, is_stereo_file, read
from stereocodec.formats.writing import check_names, check_view_name, write, write_view

__all__ = [
    "PICTURE_SUFFIXES",
    "STEREO_FORMATS",
    "check_names",
    "check_view_name",
    "is_jpeg",
    "is_stereo_file",
    "read",
    "write",
    "write_view",
]
