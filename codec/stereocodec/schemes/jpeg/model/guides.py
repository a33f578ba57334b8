"""What is known of a block's place from other pictures. FORMAT.md: "Guides".

A guide is a block of coefficients that the coded block may resemble: that of the reference, of its
slopes, or of an earlier component, on the coded component's own grid.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.simd import load, narrow, spread, store
from stereocodec.schemes.jpeg.model.fixed import clamp
from stereocodec.schemes.jpeg.pixels import Plane

GUIDES = 8
"""Lanes for guides. The last is spare."""
SLOPE_ACROSS, SLOPE_DOWN, SECOND_CHANGE, FIRST_CHANGE, REFERENCE, FIRST, SECOND = range(7)
"""The first and the second component guide later ones. A change is one less its reference."""
LARGEST = 2**14 - 1
"""Of a coefficient in sixteenths, which is the unit of all that is dequantised."""


def guide_planes(
    shape: tuple[int, int],
    earlier: Sequence[Plane],
    reference: Sequence[Plane] | None,
    is_full: bool,
) -> tuple[NDArray[np.int16], int]:
    """The planes of the guides from `SECOND_CHANGE` on, and a bit for each guide that exists.

    They are for the component after the `earlier` ones, which has this shape in samples. Their unit
    is a quarter of a sample.
    """
    planes, present = np.zeros((5, *shape), np.int16), 0

    def add(guide: int, plane: NDArray[np.int16]) -> None:
        nonlocal present
        planes[guide - SECOND_CHANGE] = plane
        present |= 1 << guide

    if reference is not None:
        add(REFERENCE, _resample(reference[len(earlier)], shape))
        present |= (is_full << SLOPE_ACROSS) | (is_full << SLOPE_DOWN)
    for index, plane in enumerate(earlier):
        samples = _resample(plane, shape)
        add(FIRST + index, samples)
        if reference is not None and is_full:
            add(FIRST_CHANGE - index, samples - _resample(reference[index], shape))
    return planes, present


def _resample(plane: Plane, shape: tuple[int, int]) -> NDArray[np.int16]:
    """Each place gets the sum of the four samples under the middles of its quarters, less 512."""
    rows, columns = (
        [(4 * np.arange(wanted) + quarter) * length // (4 * wanted) for quarter in (1, 3)]
        for length, wanted in zip(plane.shape, shape, strict=True)
    )
    sums = plane.astype(np.int16)
    for axis, (first, second) in enumerate((rows, columns)):
        if sums.shape[axis] == len(first):
            sums *= 2
        elif sums.shape[axis] == 2 * len(first):  # the same, but far sooner
            halves = sums.swapaxes(0, axis)
            sums = (halves[0::2] + halves[1::2]).swapaxes(0, axis)
        else:
            sums = sums.take(first, axis) + sums.take(second, axis)
    sums -= 512
    return sums


@subroutine
def transform_guides(
    planes: np.ndarray, present: int, corner: int, bases: np.ndarray, guides: np.ndarray
) -> None:
    """Fill `guides`, shape (64, `GUIDES`) and then two spare blocks, for the block at `corner`.

    `bases` has the weight of each sample in each frequency, shape (2, samples, frequencies), with
    4096 for 1.0: first for the samples themselves, then for their slope.
    """
    size, width = planes.shape[1] * planes.shape[2], planes.shape[2]
    halfway, result = 64 * GUIDES, 64 * GUIDES + 64
    for guide in range(GUIDES - 1):
        if not (present >> guide) & 1:
            continue
        start = corner + size * ((REFERENCE if guide < SECOND_CHANGE else guide) - SECOND_CHANGE)
        down, across = bases[int(guide == SLOPE_DOWN)], bases[int(guide == SLOPE_ACROSS)]
        for frequency in range(8):
            sums = spread(512, 8)
            for y in range(8):
                sums += narrow(load(planes, start + y * width, 8)) * down[y, frequency]
            store(guides, halfway + 8 * frequency, sums >> 10)
        for frequency in range(8):
            sums = spread(2048, 8)
            for x in range(8):
                sums += load(across, 8 * x, 8) * guides[halfway + 8 * frequency + x]
            store(guides, result + 8 * frequency, clamp(sums >> 12, LARGEST))
        set_guide(guides, guide, guides[result:])


@inlined
def set_guide(guides: np.ndarray, guide: int, block: np.ndarray) -> None:
    for frequency in range(64):
        guides[np.uintp(GUIDES * frequency + guide)] = block[frequency]
