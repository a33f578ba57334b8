"""GeoTIFF's and the RPC's tags, which tie a picture's pixels to the ground."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.formats.metadata import directory
from stereocodec.formats.metadata.directory import DOUBLE, SHORT, Field
from stereocodec.formats.metadata.tag_tree import TagTree
from stereocodec.formats.projection.reframing import Reframing

_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _KEYS, _RPC = 33550, 33922, 34264, 34735, 50844
_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2
_RPC_OFFSETS, _RPC_SCALES = [3, 2], [8, 7]  # of the sample and of the line
_RPC_NUMBERS = 92

_Numbers = NDArray[np.float64]


def reframed(item: bytes, reframing: Reframing) -> bytes:
    """The tags of a picture that is cut or scaled."""
    fields = TagTree.read(item).fields
    found = {
        tag: np.frombuffer(value, ">f8").astype(np.float64)
        for tag, kind, value in fields.values()
        if kind == DOUBLE
    }
    scale, points, matrix, rpc = (
        found.get(tag, np.empty(0)) for tag in (_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _RPC)
    )
    step = np.array([1 / reframing.across, 1 / reframing.down])

    def origin(counts_from_centre: bool) -> _Numbers:
        """The old coordinates of the new picture's (0, 0)."""
        half = counts_from_centre / 2
        return np.array([each - half for each in reframing.to_old(half, half)])

    start = origin(_pixel_is_point(fields.get(_KEYS)))
    if len(points) == 6 and len(scale) >= 2:  # many readers expect this point to stay at (0, 0)
        points[3:5] += (start + points[:2] * (step - 1)) * scale[:2] * [1, -1]
    elif len(points) % 6 == 0:
        places = points.reshape(-1, 6)[:, :2]
        places[:] = (places - start) / step
    if len(scale) >= 2:
        scale[:2] *= step
    if len(matrix) == 16:
        rows = matrix.reshape(4, 4)
        rows[:, 3] += rows[:, :2] @ start
        rows[:, :2] *= step
    if len(rpc) == _RPC_NUMBERS:
        rpc[_RPC_OFFSETS] = (rpc[_RPC_OFFSETS] - origin(counts_from_centre=True)) / step
        rpc[_RPC_SCALES] /= step
    fields |= {tag: (tag, DOUBLE, each.astype(">f8").tobytes()) for tag, each in found.items()}
    return directory.build(list(fields.values()))


def _pixel_is_point(keys: Field | None) -> bool:
    if keys is None or keys[1] != SHORT:
        return False
    numbers = np.frombuffer(keys[2], ">u2")
    rows = numbers[: len(numbers) // 4 * 4].reshape(-1, 4).tolist()
    return [_RASTER_TYPE, 0, 1, _PIXEL_IS_POINT] in rows
