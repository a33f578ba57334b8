"""Stereo pairs in the files that cameras and other programs use."""

import os
from pathlib import Path

import numpy as np
from PIL import Image

from sicfile.errors import UnusablePictureError
from stereocodec.arrays import View
from stereocodec.pair import StereoPair

FileName = str | os.PathLike[str]


def read_view(path: FileName, *, max_pixels: int = 100_000_000) -> View:
    try:
        with Image.open(path) as image:
            return np.array(image if image.mode in ("L", "I;16", "RGBA") else image.convert("RGB"))
    except OSError as error:
        raise UnusablePictureError(f"{path}: {error}") from error


def read(
    path: FileName,
    right_path: FileName | None = None,
    *,
    layout: str | None = None,
    swap: bool = False,
    crop: bool = False,
    strip: bool = False,
    max_pixels: int = 100_000_000,
) -> StereoPair:
    if right_path is None:
        raise UnusablePictureError(f"{path}: give two pictures")
    return StereoPair(read_view(path), read_view(right_path))


def write_view(
    view: View, path: FileName, *, bit_depth: int | None = None, force: bool = True
) -> None:
    Image.fromarray(view).save(Path(path))


def write(
    pair: StereoPair,
    path: FileName,
    right_path: FileName | None = None,
    *,
    layout: str | None = None,
    quality: int = 95,
    force: bool = True,
) -> None:
    if right_path is None:
        raise UnusablePictureError(f"{path}: give two names")
    write_view(pair.left, path)
    write_view(pair.right, right_path)
