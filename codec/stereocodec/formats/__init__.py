"""Stereo pairs in the files that cameras and other programs use.

`reading` and `writing` are the ways in. `pictures` has a module for each format of single
pictures, `stereo` for each way in which one file holds two views, and `metadata` for what they say.
`projection` keeps what they say of cameras, panoramas and maps true of a picture that is cut.
"""

from stereocodec.formats.form import Form
from stereocodec.formats.locating import holds_pair
from stereocodec.formats.pictures import PICTURE_SUFFIXES, STEREO_FORMATS
from stereocodec.formats.reading import Loaded, content, is_jpeg, is_stereo_file, load, read
from stereocodec.formats.writing import check_names, check_view_name, dump, write, write_view

__all__ = [
    "PICTURE_SUFFIXES",
    "STEREO_FORMATS",
    "Form",
    "Loaded",
    "check_names",
    "check_view_name",
    "content",
    "dump",
    "holds_pair",
    "is_jpeg",
    "is_stereo_file",
    "load",
    "read",
    "write",
    "write_view",
]
