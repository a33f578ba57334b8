"""The encoder's choice of a map, or of none. Any arithmetic will do: the file holds the result."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.options import Search
from stereocodec.schemes.jpeg import reference
from stereocodec.schemes.jpeg.arrangement import RIGHT, Arrangement
from stereocodec.schemes.jpeg.pixels import MIDDLE, Plane
from stereocodec.schemes.jpeg.reference import MOST_HALVINGS, Prediction
from stereocodec.schemes.jpeg.syntax.frame import BLOCK, ZIGZAG


@dataclass(frozen=True)
class _Effort:
    """The views are halved until they have at most so many `pixels`, and get this `search`."""

    pixels: int
    search: str


_EFFORTS = {
    "fast": _Effort(200_000, "fast"),
    "normal": _Effort(2_500_000, "fast"),
    "best": _Effort(2_500_000, "normal"),
}

_STEP_SCALE = 2.0
_LEAST_SAVING = 0.01
_SAMPLED_BLOCKS = 2048
_RUN = 9  # coefficients that share a variance in the estimate

_COSINES = np.cos(np.pi / BLOCK * np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5)) / 2
_COSINES[0] /= np.sqrt(2)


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
    is_ours, plan = search == Search(), _EFFORTS[effort]
    pixels = np.prod(reference.map_size(arrangement, 0))
    halvings = sum(is_ours and pixels > plan.pixels * 4**count for count in range(MOST_HALVINGS))
    size = reference.map_size(arrangement, int(halvings))
    lumas = reference.aligned(arrangement, left, 0), arrangement.turn(RIGHT).samples(right[0])
    steps = np.array(arrangement.part(RIGHT).frame.components[0].table).clip(1)
    step = _STEP_SCALE * np.exp(np.log(steps[ZIGZAG[1:15]]).mean()) / 256 / 2**halvings
    small_left, small_right = (_reduced(luma, *size)[None] for luma in lumas)
    search = _squeezed(search, arrangement.stretch[1])
    disparity = find_map(small_left, small_right, 8, search, step, plan.search)
    sections = encode_map(disparity)
    planes = reference.reference(arrangement, left, disparity)
    saving = _saving(right[0], planes[0], steps, 8 * sum(map(len, sections.values())))
    if is_ours and saving < _LEAST_SAVING:
        return None
    return Choice(Prediction(disparity, int(halvings)), sections, planes)


def _reduced(plane: Plane, height: int, width: int) -> Plane:
    image = Image.fromarray(np.ascontiguousarray(plane))
    return np.asarray(image.resize((width, height), Image.Resampling.BOX, reducing_gap=1))


def _squeezed(search: Search, factor: int) -> Search:
    """A user states a range for views at their full width."""
    if search.range is None:
        return search
    return replace(search, range=(search.range[0] // factor, -(-search.range[1] // factor)))


def _saving(luma: Plane, predicted: Plane, steps: NDArray[np.int64], map_bits: int) -> float:
    """An estimate of the share of the right view's bits that its reference saves."""
    own, given = (_sampled_runs(plane, steps) for plane in (luma, predicted))
    gains = (own * given).sum(axis=(0, 2)) / (np.square(given).sum(axis=(0, 2)) + 1e-9)
    alone, referring = (
        _RUN / 2 * np.log2(1 + 4 * np.square(runs).mean(axis=2))
        for runs in (own, own - gains[:, None] * given)
    )
    share = len(own) * BLOCK**2 / luma.size
    return float(((alone - referring).sum() - map_bits * share) / (alone.sum() + 1e-9))


def _sampled_runs(plane: Plane, steps: NDArray[np.int64]) -> NDArray[np.float64]:
    """The AC coefficients of some blocks, in steps and zigzag order: shape (blocks, 7, `_RUN`)."""
    rows, columns = (side // BLOCK for side in plane.shape)
    chosen = np.linspace(0, rows * columns - 1, min(rows * columns, _SAMPLED_BLOCKS)).astype(int)
    blocks = plane.reshape(rows, BLOCK, columns, BLOCK)[chosen // columns, :, chosen % columns]
    values = (_COSINES @ (blocks - float(MIDDLE)) @ _COSINES.T).reshape(-1, 64) / steps
    runs: NDArray[np.float64] = values[:, ZIGZAG[1:]].reshape(len(chosen), -1, _RUN)
    return runs
