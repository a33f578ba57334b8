"""The encoder's choice of a map, or of none. Any arithmetic will do: the file holds the result."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.options import Search
from stereocodec.schemes.base import RIGHT
from stereocodec.schemes.jpeg import reference
from stereocodec.schemes.jpeg.arrangement import Arrangement
from stereocodec.schemes.jpeg.pixels import Plane
from stereocodec.schemes.jpeg.reference import MOST_HALVINGS, Prediction
from stereocodec.schemes.jpeg.syntax.frame import BLOCK, ZIGZAG

# The views are halved until they have so many pixels for each bit. So the search takes a steady
# share of the time, and is fine where detail is dear. These were found on the training pairs.
_PIXELS_FOR_A_BIT = {"fast": 0.15, "normal": 0.6, "best": 1.3}
_STEP_SCALE = 4
_LEAST_SAVING = 0.005

_FEWEST_PIXELS = 800_000  # halving these costs 1 to 3% of a file, and saves a tenth of a second
_SAMPLED_BLOCKS = 1024
_RUN = 8  # coefficients that share a variance in the estimate

_COSINES = np.cos(np.pi / BLOCK * np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5)) / 2
_COSINES[0] /= np.sqrt(2)


class _Sample(NamedTuple):
    """Blocks that each stand for `weight` others, in steps and zigzag order: (n, 8, `_RUN`)."""

    runs: NDArray[np.float64]
    weight: float


@dataclass(frozen=True)
class Choice:
    """A map, its sections, and the `reference` that it gives."""

    prediction: Prediction
    sections: dict[str, bytes]
    reference: list[Plane]


def choose_map(
    arrangement: Arrangement, left: list[Plane], right: list[Plane], search: Search, effort: str
) -> Choice | None:
    """From the planes of both parts. None if the left view is of no use to the right one.

    A search that the user asked for runs at full size, and its map is kept in any case.
    """
    is_ours = search == Search()
    tables = [np.array(each.table).clip(1) for each in arrangement.part(RIGHT).frame.components]
    own = list(map(_sample, right, tables))
    alone = sum(map(_bits, own))
    most = max(_PIXELS_FOR_A_BIT[effort] * alone, _FEWEST_PIXELS)
    pixels = math.prod(reference.map_size(arrangement, 0))
    halvings = sum(is_ours and pixels > most * 4**count for count in range(MOST_HALVINGS))

    lumas = reference.aligned(arrangement, left, 0), arrangement.turn(RIGHT).samples(right[0])
    size = reference.map_size(arrangement, halvings)
    small_left, small_right = (_reduced(luma, *size)[None] for luma in lumas)
    step = _STEP_SCALE * np.exp(np.log(tables[0][ZIGZAG[1:15]]).mean()) / 256 / 2**halvings
    search = _squeezed(search, arrangement.stretch[1])
    disparity = find_map(small_left, small_right, 8, search, step, effort)

    sections, planes = encode_map(disparity), reference.reference(arrangement, left, disparity)
    referring = sum(map(_bits, map(_unexplained, own, map(_sample, planes, tables))))
    map_bits = 8 * sum(map(len, sections.values()))
    if is_ours and referring + map_bits >= (1 - _LEAST_SAVING) * alone:
        return None
    return Choice(Prediction(disparity, halvings), sections, planes)


def _reduced(plane: Plane, height: int, width: int) -> Plane:
    image = Image.fromarray(np.ascontiguousarray(plane))
    return np.asarray(image.resize((width, height), Image.Resampling.BOX, reducing_gap=1))


def _squeezed(search: Search, factor: int) -> Search:
    """A user states a range for views at their full width."""
    if search.range is None:
        return search
    return replace(search, range=(search.range[0] // factor, -(-search.range[1] // factor)))


def _sample(plane: Plane, steps: NDArray[np.int64]) -> _Sample:
    rows, columns = (side // BLOCK for side in plane.shape)
    count = min(rows * columns, _SAMPLED_BLOCKS)
    y, x = np.divmod(np.linspace(0, rows * columns - 1, count).astype(int), columns)
    grid = plane.reshape(rows, BLOCK, columns, BLOCK)
    # Less the mean of its left neighbour, as DC is well predicted from there.
    blocks = grid[y, :, x] - grid[y, :, np.maximum(x - 1, 0)].mean(axis=(1, 2), keepdims=True)
    values = (_COSINES @ blocks @ _COSINES.T).reshape(-1, 64) / steps
    return _Sample(values[:, ZIGZAG].reshape(count, -1, _RUN), rows * columns / count)


def _bits(sample: _Sample) -> float:
    """An estimate for the whole component. A run that rounds to zeros costs next to nothing."""
    variances = np.square(sample.runs).mean(axis=2)
    return sample.weight * float(_RUN / 2 * np.log2(1 + 4 * variances).sum())


def _unexplained(own: _Sample, given: _Sample) -> _Sample:
    """What is left once the reference is taken away, with the best gain for each band."""
    products, energies = ((each * given.runs).sum(axis=(0, 2)) for each in (own.runs, given.runs))
    return own._replace(runs=own.runs - (products / (energies + 1e-9))[:, None] * given.runs)
