"""Trellis-coded quantisation. FORMAT.md, "Indices".

There are two quantisers. The even one has its points at whole steps; the odd one at zero and
half way between those. A state machine, driven by the parity of each index, says which one
serves the next coefficient. Choosing the best path through it comes about 1.2 dB closer to the
rate-distortion bound than rounding does. A pass is cut into *segments*, each starting in state 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.tables import MACHINE, QUANTISER, STATES
from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.simd import LANES, Lanes, load, load_alternate, store

_NEGLIGIBLE = 0.3  # steps: a segment with no larger error is cheapest as zeros

# Costs are 16-bit, with `_UNIT` for a squared step. Any state reaches any other in eight branches,
# so no two totals differ by as much as `_UNREACHED`.
_UNIT, _DEAREST, _UNREACHED = 1024, 2**11 - 1, 2**14
_HALF = STATES // 2

# A subset is 2 × quantiser + parity. States 2n and 2n + 1 share a quantiser, and lead to n and
# n + STATES / 2. This is the subset of the branch from 2n to n. It is linear in the bits of n.
_SUBSETS = 2 * MACHINE[::2, QUANTISER] + (MACHINE[::2, 0] >= _HALF)
_IN_SUBSET = -(_SUBSETS[:LANES] == np.arange(4)[:, None]).astype(np.int16)


class Paths(NamedTuple):
    """Working space for a segment.

    sizes, branches: at each time, each subset's best magnitude and its cost.
    patterns: at the present time, the branches of `LANES` states, by the subset of the first.
    totals: each state's cost, now and next.
    choices: at each time, whether each state is best reached from the odd one of its two.
    """

    sizes: NDArray[np.int32]
    branches: NDArray[np.int16]
    patterns: NDArray[np.int16]
    totals: NDArray[np.int16]
    choices: NDArray[np.int8]


def new_paths(segment: int) -> Paths:
    """For segments of this length. With 0, the even quantiser serves all."""
    return Paths(
        np.empty((segment, 4), np.int32),
        np.empty((segment, 4), np.int16),
        np.empty((4, LANES), np.int16),
        np.empty((2, STATES), np.int16),
        np.empty((segment, STATES), np.int8),
    )


@subroutine
def quantise(
    errors: NDArray[np.float32],
    classes: NDArray[np.int32],
    costs: NDArray[np.float32],
    paths: Paths,
    indices: NDArray[np.int32],
) -> None:
    """Turn zeros into the indices with the least squared error plus cost, by Viterbi's algorithm.

    `errors` are in steps. `costs` are in squared steps, by class, quantiser and magnitude; larger
    magnitudes cost as much as the last.
    """
    segment = len(paths.choices)
    if not segment:
        _round(errors, classes, costs, indices)
        return
    for start in range(0, len(errors), segment):
        part, matters = slice(start, start + segment), False
        for error in errors[part]:
            matters |= abs(error) >= _NEGLIGIBLE
        if matters:
            _weigh_branches(errors[part], classes[part], costs, paths)
            _trace_back(_advance(paths, len(errors[part])), errors[part], paths, indices[part])


@inlined
def _best_sizes(error: float, quantiser: int, costs: np.ndarray) -> tuple[int, float, int, float]:
    """The best even magnitude and its cost, then the best odd one and its cost."""
    # The points either side of the error differ in parity; zero rivals the even one.
    half, last = np.float32(0.5 * quantiser), len(costs) - 1
    below = int(error + half)
    even, odd = below + (below & 1), below | 1
    even_miss, odd_miss = error - np.float32(even) + half, error - np.float32(odd) + half
    even_cost = even_miss * even_miss + costs[min(even, last)]
    zero_cost = error * error + costs[0]
    is_zero = (even == 0) | (zero_cost < even_cost)
    even, even_cost = 0 if is_zero else even, zero_cost if is_zero else even_cost
    return even, even_cost, odd, odd_miss * odd_miss + costs[min(odd, last)]


@subroutine
def _round(errors: np.ndarray, classes: np.ndarray, costs: np.ndarray, indices: np.ndarray) -> None:
    for index, error in enumerate(errors):
        if abs(error) > _NEGLIGIBLE:
            even, even_cost, odd, odd_cost = _best_sizes(abs(error), 0, costs[classes[index], 0])
            size = even if even_cost <= odd_cost else odd
            indices[index] = -size if error < 0 else size


@subroutine
def _weigh_branches(
    errors: np.ndarray, classes: np.ndarray, costs: np.ndarray, paths: Paths
) -> None:
    for time, error in enumerate(errors):
        table, sizes = costs[np.uint32(classes[time])], paths.sizes[time]
        sizes[0], cost_0, sizes[1], cost_1 = _best_sizes(abs(error), 0, table[0])
        sizes[2], cost_2, sizes[3], cost_3 = _best_sizes(abs(error), 1, table[1])
        least = min(cost_0, cost_1, cost_2, cost_3)
        for subset, cost in enumerate((cost_0, cost_1, cost_2, cost_3)):
            rounded = (cost - least) * np.float32(_UNIT) + np.float32(0.5)
            paths.branches[time, subset] = np.minimum(np.int32(rounded), _DEAREST)


@subroutine
def _advance(paths: Paths, count: int) -> int:
    """Find each state's best way in at each time. Returns the best last state."""
    _, branches, patterns, totals, choices = paths
    for state in range(STATES):
        totals[0, state] = _UNREACHED if state else 0
    for time in range(count):
        now, then, chosen = totals[time & 1], totals[1 - (time & 1)], choices[time]
        for first in range(4):
            pattern = load(_IN_SUBSET[first], 0, LANES) & branches[time, 0]
            for subset in range(1, 4):
                pattern += load(_IN_SUBSET[first ^ subset], 0, LANES) & branches[time, subset]
            store(patterns[first], 0, pattern - now[0])  # totals stay relative to that of state 0
        for state in range(0, _HALF, LANES):
            straight = load(patterns[_SUBSETS[state]], 0, LANES)
            crossed = load(patterns[_SUBSETS[state] ^ 1], 0, LANES)
            even, odd = load_alternate(now, 2 * state), load_alternate(now, 2 * state + 1)
            _select(even + straight, odd + crossed, state, then, chosen)
            _select(even + crossed, odd + straight, state + _HALF, then, chosen)
    best = 0
    for state in range(STATES):
        if totals[count & 1, state] < totals[count & 1, best]:
            best = state
    return best


@inlined
def _select(even: Lanes, odd: Lanes, state: int, totals: np.ndarray, chosen: np.ndarray) -> None:
    store(totals, state, min(even, odd))
    store(chosen, state, (odd - even) >> 15)


@subroutine
def _trace_back(state: int, errors: np.ndarray, paths: Paths, indices: np.ndarray) -> None:
    for time in range(len(errors) - 1, -1, -1):
        from_odd, pair = paths.choices[time, state] & 1, state & (_HALF - 1)
        size = paths.sizes[time, _SUBSETS[pair] ^ from_odd ^ (state >= _HALF)]
        indices[time] = -size if errors[time] < 0 else size
        state = 2 * pair + from_odd
