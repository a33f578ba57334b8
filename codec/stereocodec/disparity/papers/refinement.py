"""Lowering J = SSD + λ·bits one block at a time: the step that `r` and `jdblmo` share.

S symbols with the counts n take S·H = S·log2(S) − Σ n·log2(n) bits. So moving one block changes
two terms of the sum, which is the R-algorithm's equation 18 times the number of blocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.disparity.entropy import histogram_bits
from stereocodec.disparity.papers.block_errors import Costs, Indices
from stereocodec.runtime.jit import kernel

LEAST_GAIN = 1e-6
"""A change must lower J by this much, so that rounding can never make two choices alternate."""


def count_terms(greatest: int) -> NDArray[np.float64]:
    """n·log2(n) for each count from 0 to `greatest` + 1."""
    counts = np.arange(greatest + 2, dtype=np.float64)
    return counts * np.log2(np.maximum(counts, 1))


class Objective(NamedTuple):
    """What J is made of, for kernels: the `errors` and `first` of `Costs`, `count_terms`, and λ."""

    errors: NDArray[np.float32]
    first: Indices
    terms: NDArray[np.float64]
    lagrangian: float

    @classmethod
    def of(cls, costs: Costs, lagrangian: float) -> "Objective":
        return cls(costs.errors, costs.first, count_terms(len(costs.errors)), float(lagrangian))


class Refinement:
    """A map in the making, which starts as block matching leaves it.

    `used` marks the blocks of `costs` that the map consists of, and `choices` holds each one's
    candidate. `squared_error` and `bits` are only ever updated, never computed again.
    """

    def __init__(self, costs: Costs, used: NDArray[np.bool_], lagrangian: float) -> None:
        self.costs = costs
        self.used = used
        self.lagrangian = lagrangian
        self.objective = Objective.of(costs, lagrangian)
        self.choices = costs.best()
        self.counts = np.bincount(self.choices[used], minlength=costs.candidates)
        self.squared_error = float(costs.at(self.choices)[used].sum())
        self.bits = histogram_bits(self.counts)

    def revisit(self, blocks: NDArray[np.intp]) -> bool:
        """Give each of `blocks` in turn its candidate of least J. Tells whether any changed."""
        error, bits, moved = _revisit(self.objective, self.choices, self.counts, blocks)
        self.squared_error += error
        self.bits += bits
        return moved

    def sweeps(self) -> Iterator[None]:
        """Revisit all blocks until none changes, and pause after each sweep that changed some."""
        while self.revisit(np.flatnonzero(self.used)):
            yield


@kernel
def _revisit(
    objective: Objective, choices: Indices, counts: NDArray[np.int64], blocks: NDArray[np.intp]
) -> tuple[float, float, bool]:
    """Returns the changes in squared error and in bits, and whether there were any."""
    errors, first, terms, lagrangian = objective
    error_change, bits_change, moved = 0.0, 0.0, False
    for block in blocks:
        start, old = first[block], np.int64(choices[block])
        counts[old] -= 1
        old_saving = terms[counts[old] + 1] - terms[counts[old]]
        old_error = np.float64(errors[block, old - start])
        new, least = old, old_error - lagrangian * old_saving - LEAST_GAIN
        for k in range(errors.shape[1]):
            count = counts[uintp(start + k)]
            saving = terms[uintp(count + 1)] - terms[uintp(count)]
            cost = errors[uintp(block), uintp(k)] - lagrangian * saving
            if cost < least and start + k != old:
                new, least = start + k, cost
        error_change += errors[block, new - start] - old_error
        bits_change += old_saving - (terms[counts[new] + 1] - terms[counts[new]])
        moved |= new != old
        counts[new] += 1
        choices[block] = new
    return float(error_change), bits_change, moved
