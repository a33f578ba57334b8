"""What is known of a block's place from other pictures. FORMAT.md: "Guides".

A guide is a block of coefficients that the coded block may resemble: that of the reference, of its
slopes, or of an earlier component, on the coded component's own grid.
"""

from collections.abc import Sequence

import numpy as np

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
PLANES = 5
"""The guides from `SECOND_CHANGE` on have a plane each."""


def guide_sources(
    earlier: Sequence[Plane], reference: Sequence[Plane] | None, has_all: bool
) -> tuple[tuple[Plane, ...], int]:
    """The `PLANES` for the component after the `earlier` ones, and a bit for each of its guides.

    A change is given by the reference that it takes away.
    """
    sources = {FIRST + index: plane for index, plane in enumerate(earlier)}
    if reference is not None:
        sources[REFERENCE] = reference[len(earlier)]
    if reference is not None and has_all:
        sources[SLOPE_ACROSS] = sources[SLOPE_DOWN] = sources[REFERENCE]
        sources |= {FIRST_CHANGE - index: reference[index] for index in range(len(earlier))}
    planes = (sources.get(SECOND_CHANGE + at, np.empty((0, 0), np.uint8)) for at in range(PLANES))
    present = sum(1 << guide for guide in sources)
    return tuple(np.require(plane, requirements=("C", "W")) for plane in planes), present


@subroutine
def fit_row(sources: tuple[Plane, ...], row: int, rows: int, lines: np.ndarray) -> None:
    """Fill `lines`, shape (`PLANES`, 8, width), for one of a component's rows of blocks.

    Each place gets the sum of the four samples under the middles of its quarters, less 512.
    """
    for at in range(PLANES - 1, -1, -1):
        plane, guide = sources[at], SECOND_CHANGE + at
        for y in range(8 if len(plane) else 0):
            upper = plane[(4 * (8 * row + y) + 1) * len(plane) // (32 * rows)]
            lower = plane[(4 * (8 * row + y) + 3) * len(plane) // (32 * rows)]
            line = lines[at, y]
            _fit_line(upper, lower, line)
            if guide < REFERENCE:
                own = lines[FIRST + FIRST_CHANGE - guide - SECOND_CHANGE, y]
                for x in range(0, len(line), 8):
                    store(line, x, load(own, x, 8) - load(line, x, 8))


@inlined
def _fit_line(upper: np.ndarray, lower: np.ndarray, line: np.ndarray) -> None:
    """The first two cases are the third, but far sooner."""
    if len(upper) == len(line):
        for x in range(len(line)):
            line[x] = 2 * (upper[x] + lower[x])
    elif len(upper) == 2 * len(line):
        for x in range(len(line)):
            even, odd = np.uintp(2 * x), np.uintp(2 * x + 1)
            line[x] = upper[even] + upper[odd] + lower[even] + lower[odd]
    else:
        for x in range(len(line)):
            first = (4 * x + 1) * len(upper) // (4 * len(line))
            second = (4 * x + 3) * len(upper) // (4 * len(line))
            line[x] = upper[first] + upper[second] + lower[first] + lower[second]
    for x in range(0, len(line), 8):
        store(line, x, load(line, x, 8) - 512)


@subroutine
def transform_guides(
    lines: np.ndarray, present: int, column: int, bases: np.ndarray, guides: np.ndarray
) -> None:
    """Fill `guides`, shape (64, `GUIDES`) and then two spare blocks, for one block of the `lines`.

    `bases` has the weight of each sample in each frequency, shape (2, samples, frequencies), with
    4096 for 1.0: first for the samples themselves, then for their slope.
    """
    size, width = 8 * lines.shape[2], lines.shape[2]
    halfway, result = 64 * GUIDES, 64 * GUIDES + 64
    for guide in range(GUIDES - 1):
        if not (present >> guide) & 1:
            continue
        start = 8 * column + size * (
            (REFERENCE if guide < SECOND_CHANGE else guide) - SECOND_CHANGE
        )
        down, across = bases[int(guide == SLOPE_DOWN)], bases[int(guide == SLOPE_ACROSS)]
        for frequency in range(8):
            sums = spread(512, 8)
            for y in range(8):
                sums += narrow(load(lines, start + y * width, 8)) * down[y, frequency]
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
