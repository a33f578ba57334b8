"""The gate: where a coefficient's surroundings are empty, no network runs. FORMAT.md, "A pass"."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    DX,
    DY,
    Positions,
    start_of_steps,
    start_of_tap,
)
from stereocodec.coefficients.learned.inputs import GATE_WEIGHT, Surroundings
from stereocodec.runtime.jit import subroutine
from stereocodec.runtime.simd import LANES, load, load_alternate, spread, store, total

_APART = np.arange(0, 2 * LANES, 2, dtype=np.int32)


class Lattice(NamedTuple):
    """The positions of a pass: every second row and column of a sheet, from `first` on."""

    first: int
    rows: int
    columns: int


@subroutine
def apply_gate(
    surroundings: Surroundings,
    taps: NDArray[np.int64],
    lattice: Lattice,
    threshold: int,
    active: Positions,
    skipped: Positions,
    offsets: NDArray[np.int64],
) -> int:
    """Sort positions by whether their taps reach a threshold, in 256ths of their step.

    Returns how many are `active`. Both lists need room for `LANES` more, and `offsets` is working
    space.
    """
    canvas, channel, _ = surroundings
    values, steps = canvas.values, start_of_steps(canvas)
    for number, tap in enumerate(taps):
        offsets[number, 0] = start_of_tap(canvas, channel, tap) + tap[DY] * canvas.stride + tap[DX]
    passed = failed = 0
    for row in range(lattice.rows):
        for column in range(0, lattice.columns, LANES):
            at = lattice.first + 2 * (row * canvas.stride + column)
            count = min(lattice.columns - column, LANES)
            weighted, least = spread(0, LANES), load_alternate(values, steps + at) * threshold
            for number in range(len(taps) if threshold else 0):
                sizes = abs(load_alternate(values, offsets[number, 0] + at))
                weighted += min(sizes, least) * taps[number, GATE_WEIGHT]  # held, so as to fit
            fails = (weighted - least) >> 31  # −1 or 0
            here, failing = load(_APART, 0, LANES) + at, -total(fails)
            if failing == 0:
                store(active, passed, here)
                passed += count
            elif failing == LANES:
                store(skipped, failed, here)
                failed += count
            else:
                marks = active[len(active) - LANES :]
                store(marks, 0, fails)
                for lane in range(count):  # to both lists, which saves a branch
                    active[np.uint64(passed)] = skipped[np.uint64(failed)] = at + 2 * lane
                    passed, failed = passed + 1 + marks[lane], failed - marks[lane]
    return passed
