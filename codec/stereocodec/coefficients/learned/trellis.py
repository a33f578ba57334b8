"""Trellis-coded quantisation. FORMAT.md, "Indices".

There are two quantisers. The even one has its points at whole steps; the odd one at zero and
half way between those. A state machine, driven by the parity of each index, says which one
serves the next coefficient. Choosing the best path through it comes about 1.2 dB closer to the
rate-distortion bound than rounding does. A pass is cut into *segments*, each starting in state 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import kernel, subroutine
from stereocodec.runtime.threads import parallel_map, spans

STATES = 256

# On a uniform source this code gains 0.01 dB less than Ungerboeck's of 256 states.
_PARITY_TAPS, _QUANTISER_TAPS = 0o735, 0o026

_SMALLEST_SHARE = 1024
_NEGLIGIBLE = 0.3  # steps: a segment with no larger error is cheapest as zeros


def _machine() -> NDArray[np.int32]:
    """A shift register. The new bit enters at the top, and makes the parity come out right."""
    state = np.arange(STATES)
    parity, quantiser = (
        np.bitwise_count(state & taps) & 1 for taps in (_PARITY_TAPS, _QUANTISER_TAPS)
    )
    successors = [(state + (parity ^ odd).astype(int) * STATES) >> 1 for odd in (0, 1)]
    return np.stack([*successors, quantiser], axis=1).astype(np.int32)


QUANTISER = 2
MACHINE = _machine()
"""For each state: the next one after an even index, after an odd one, and its quantiser."""

# States 2n and 2n + 1 share a quantiser, and lead to n and n + STATES / 2.
_SUBSETS = 2 * MACHINE[::2, QUANTISER] + (MACHINE[::2, 0] >= STATES // 2)


class _Paths(NamedTuple):
    """Working space: each state's cost, its best way in at each time, and each subset's size."""

    totals: NDArray[np.float32]
    choices: NDArray[np.uint8]
    sizes: NDArray[np.int32]


def quantise(
    errors: NDArray[np.float32],
    classes: NDArray[np.int32],
    costs: NDArray[np.float32],
    segment: int,
) -> NDArray[np.int32]:
    """The indices with the least squared error plus cost, by Viterbi's algorithm.

    `errors` are in steps. `costs` are in squared steps, by class, quantiser and magnitude; larger
    magnitudes cost as much as the last. With a `segment` of 0, the even quantiser serves all.
    """
    indices = np.zeros(len(errors), np.int32)
    if not segment:
        _round(errors, classes, costs, indices)
        return indices

    def search_segments(span: tuple[int, int]) -> None:
        part = slice(span[0] * segment, span[1] * segment)
        paths = _Paths(
            np.empty((2, STATES), np.float32),
            np.empty((segment, STATES), np.uint8),
            np.empty((segment, 4), np.int32),
        )
        _search(errors[part], classes[part], costs, _SUBSETS, paths, indices[part])

    parallel_map(search_segments, spans(-(-len(errors) // segment), _SMALLEST_SHARE // segment))
    return indices


@subroutine
def _best_sizes(error: float, quantiser: int, costs: np.ndarray) -> tuple[int, float, int, float]:
    """The best even magnitude and its cost, then the best odd one and its cost."""
    # The points either side of the error differ in parity; zero rivals the even one.
    half, last = np.float32(0.5 * quantiser), len(costs) - 1
    below = int(error + half)
    even, odd = below + (below & 1), below | 1
    even_miss, odd_miss = error - np.float32(even) + half, error - np.float32(odd) + half
    even_cost = even_miss * even_miss + costs[min(even, last)]
    zero_cost = error * error + costs[0]
    if even == 0 or zero_cost < even_cost:
        even, even_cost = 0, zero_cost
    return even, even_cost, odd, odd_miss * odd_miss + costs[min(odd, last)]


@kernel
def _round(errors: np.ndarray, classes: np.ndarray, costs: np.ndarray, indices: np.ndarray) -> None:
    for index, error in enumerate(errors):
        if abs(error) > _NEGLIGIBLE:
            even, even_cost, odd, odd_cost = _best_sizes(abs(error), 0, costs[classes[index], 0])
            size = even if even_cost <= odd_cost else odd
            indices[index] = -size if error < 0 else size


@kernel
def _search(
    errors: np.ndarray,
    classes: np.ndarray,
    costs: np.ndarray,
    subsets: np.ndarray,
    paths: _Paths,
    indices: np.ndarray,
) -> None:
    """A subset is 2 × quantiser + parity. `subsets[n]` is that of the way from state 2n to n."""
    totals, choices, sizes = paths
    length, states = choices.shape
    half = len(subsets)
    for start in range(0, len(errors), length):
        count, largest = min(length, len(errors) - start), 0.0
        for time in range(count):
            largest = max(largest, abs(errors[start + time]))
        if largest < _NEGLIGIBLE:
            continue
        for state in range(states):
            totals[0, state] = 1e30 if state else 0
        for time in range(count):
            error, table = abs(errors[start + time]), costs[classes[start + time]]
            sizes[time, 0], cost_0, sizes[time, 1], cost_1 = _best_sizes(error, 0, table[0])
            sizes[time, 2], cost_2, sizes[time, 3], cost_3 = _best_sizes(error, 1, table[1])
            now, then, chosen = totals[time & 1], totals[1 - (time & 1)], choices[time]
            upper, upper_chosen = then[half:], chosen[half:]
            for pair in range(half):
                even, odd = (cost_2, cost_3) if subsets[pair] & 2 else (cost_0, cost_1)
                straight, crossed = (odd, even) if subsets[pair] & 1 else (even, odd)
                first, second = now[2 * pair], now[2 * pair + 1]
                then[pair] = min(first + straight, second + crossed)
                chosen[pair] = second + crossed < first + straight
                upper[pair] = min(first + crossed, second + straight)
                upper_chosen[pair] = second + straight < first + crossed
        best = 0
        for state in range(states):
            if totals[count & 1, state] < totals[count & 1, best]:
                best = state
        for time in range(count - 1, -1, -1):
            way = 1 if choices[time, best] else 0
            size = sizes[time, subsets[best % half] ^ way ^ (best // half)]
            indices[start + time] = -size if errors[start + time] < 0 else size
            best = 2 * (best % half) + way
