"""A small left view, from as little of the file as its scheme allows."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from sicfile.container import Contents
from sicfile.header import Header
from stereocodec.pipeline.alpha import decode_alpha
from stereocodec.pipeline.decoder import select
from stereocodec.runtime.arrays import Samples, View
from stereocodec.schemes import CAPABILITIES
from stereocodec.schemes.base import LEFT, Selection

Size = tuple[int, int]
"""Width and height."""

_Values = NDArray[np.float32]
_Box = tuple[float, float, float, float]


def scaled(size: Size, longer_side: int) -> Size:
    """A size of the same proportions."""
    width, height = (max(round(side * longer_side / max(size)), 1) for side in size)
    return width, height


def preview_left(contents: Contents, size: Size) -> View:
    """The left view at a size, with the channels and dtype that it went in with, as stored."""
    header, sections = contents.header, contents.sections
    coarse = select(contents, Selection((LEFT,), size=max(size))).samples[LEFT]
    box = _extent(coarse, header)
    planes = [_resample(plane, size, box) for plane in coarse]
    if header.grey_as_rgb:
        planes *= 3
    if (alpha := decode_alpha(sections, "left", header)) is not None:
        planes.append(_resample(alpha, size))
    view = _to_view(planes, header.bit_depth, np.dtype(np.uint16 if header.wide else np.uint8))
    return view if header.channel_axis else view[..., 0]


def resized(view: View, size: Size, bit_depth: int) -> View:
    """What `preview_left` gives, for a view that is at hand."""
    planes = [_resample(plane, size) for plane in np.moveaxis(np.atleast_3d(view), 2, 0)]
    small = _to_view(planes, bit_depth, view.dtype)
    return small if view.ndim == 3 else small[..., 0]


def _extent(coarse: Samples, header: Header) -> _Box:
    """The left, top, right and bottom edge of the view, in the pixels of its coarse planes."""
    _, height, width = coarse.shape
    if not CAPABILITIES[header.scheme].previews_low_band:
        return 0, 0, width, height
    # A sample of a low band lies on the first pixel of those that it stands for, not amid them.
    spacing = 1
    while header.width > width * spacing or header.height > height * spacing:
        spacing *= 2
    start = (1 - 1 / spacing) / 2
    return start, start, start + header.width / spacing, start + header.height / spacing


def _resample(plane: Samples, size: Size, box: _Box | None = None) -> _Values:
    left, top, right, bottom = box or (0, 0, plane.shape[1], plane.shape[0])
    if right > plane.shape[1] or bottom > plane.shape[0]:
        plane = np.pad(plane, (0, 1), "edge")
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    edges = left, top, right, bottom
    return np.asarray(image.resize(size, Image.Resampling.BICUBIC, edges, reducing_gap=3))


def _to_view(planes: list[_Values], bit_depth: int, dtype: np.dtype[np.unsignedinteger]) -> View:
    view: View = np.rint(np.dstack(planes)).clip(0, (1 << bit_depth) - 1).astype(dtype)
    return view
