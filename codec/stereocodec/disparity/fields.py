"""Disparities for each pixel of the right view, as .npy and .pfm files."""

import io
import re
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from sicfile.errors import StereoCodecError
from stereocodec.runtime.files import blame, read_file, write_file

FIELD_SUFFIXES = (".npy", ".pfm")

Field = NDArray[np.float32]
"""dx in pixels, shape (height, width), or (dy, dx), shape (height, width, 2)."""

_NPY_SIGNATURE = b"\x93NUMPY"
_PFM_SIGNATURE = b"Pf"


def read_field(path: Path) -> Field:
    """The map in a file, whose content decides the format."""
    data = read_file(path)
    with blame(path):
        if not data.startswith((_NPY_SIGNATURE, _PFM_SIGNATURE)):
            raise StereoCodecError("is neither a .npy array nor a .pfm picture of one channel")
        try:
            if data.startswith(_NPY_SIGNATURE):
                field = np.load(io.BytesIO(data), allow_pickle=False)
            else:
                field = _read_pfm(data)
        except (ValueError, SyntaxError, TokenError, OverflowError, MemoryError) as error:
            raise StereoCodecError("is damaged, or holds something other than numbers") from error
        if field.shape[2:] == (1,):
            field = field[..., 0]
        if field.dtype.kind not in "iuf" or field.ndim < 2 or field.shape[2:] not in ((), (2,)):
            raise StereoCodecError(
                f"holds {field.dtype} of shape {field.shape}, but a disparity map is real numbers "
                "of shape (height, width) or (height, width, 2)"
            )
    with np.errstate(over="ignore"):  # some programs mark unknown places by the largest double
        return np.asarray(field, np.float32)


def write_field(field: Field, path: Path, force: bool) -> None:
    """Save by the path's suffix. A .pfm file holds dx alone."""
    file = io.BytesIO()
    if path.suffix.lower() == ".pfm":
        Image.fromarray(field).save(file, "PPM")
    else:
        np.save(file, field)
    write_file(path, file.getvalue(), force)


def _read_pfm(data: bytes) -> Field:
    """Pillow would take the second byte of a Windows line end for part of the first sample."""
    gap = rb"(?:\s|#[^\r\n]*+)+"  # libvips writes a comment
    header = re.match(rb"Pf%b(\d+)%b(\d+)%b(\S+)(?: *\r?\n|\s)" % (gap, gap, gap), data)
    if not header:
        raise ValueError("no header")
    width, height, scale = int(header[1]), int(header[2]), float(header[3])
    body = data[header.end() :]
    if body[4 * width * height :] not in (b"", b"\n", b"\r\n"):
        raise ValueError("more samples than the header states")
    samples = np.frombuffer(body, "<f4" if scale < 0 else ">f4", width * height)
    return samples.reshape(height, width)[::-1]
