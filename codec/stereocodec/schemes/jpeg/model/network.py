"""The network, which learns while it codes. FORMAT.md: "The network" and "Learning".

It runs on one coefficient at a time, with its outputs in the SIMD lanes. Values are 16-bit with 256
for 1.0, and errors 16-bit with 2048 for 1.0. A weight is 32-bit with 2**28 for 1.0, so that small
steps add up; products use its upper half. Sums wrap round at 32 bits.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.network.layers import pair_up
from stereocodec.runtime.jit import inlined, kernel, subroutine
from stereocodec.runtime.scratch import aligned
from stereocodec.runtime.simd import LANES, MOST_LANES, Lanes, dot, load, narrow, spread, store
from stereocodec.schemes.jpeg.model.fixed import clamp, log2

OUTPUTS = 16
BATCH = 32
LARGEST_VALUE, LARGEST_ERROR, LARGEST_WEIGHT = 4095, 8191, 2**30
_WIDE = 2 * LANES
_SMALLEST_PEAK = 64
_SAMPLE, _BATCHES, _LEARNED, _IS_RESTING, _FREQUENCIES = range(5)  # in `counts`


class Schedule(NamedTuple):
    """How a network learns.

    It learns from the first `eager` batches and then from one in `spacing`, and changes its weights
    after `period` such batches. The rates start `boost` + 1 times as high, and that excess has
    halved after `patience` changes.
    """

    eager: int
    spacing: int
    period: int
    matrix_rate: int
    bias_rate: int
    tap_rate: int
    boost: int
    patience: int


class Network(NamedTuple):
    """The state of a network.

    starts: where the inputs and each layer's outputs start in a row of `values`, and its length.
    taps: how many weights of linear predictors each frequency has.
    weights: each layer's matrix (inputs, outputs); then for each frequency its biases and its taps.
    gradients, peaks: for each weight, its gradient so far and the fading maximum of earlier ones.
    forward, backward: the matrices' upper halves, in pairs of inputs and in pairs of outputs.
    rows: the values of each coefficient of a batch, and then their errors. `pairs` is the same.
    counts: as their names say, and then the frequency of each coefficient of the batch.
    """

    schedule: Schedule
    starts: NDArray[np.int64]
    taps: int
    weights: NDArray[np.int32]
    gradients: NDArray[np.int32]
    peaks: NDArray[np.int32]
    forward: NDArray[np.int32]
    backward: NDArray[np.int32]
    rows: NDArray[np.int16]
    pairs: NDArray[np.int32]
    sums: NDArray[np.int32]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, widths: list[int], weights: NDArray[np.int32], schedule: Schedule) -> "Network":
        """A network whose inputs and hidden layers have these widths, multiples of `LANES`."""
        starts = np.cumsum([0, *widths, OUTPUTS], dtype=np.int64)
        size, length = len(weights), int(starts[-1])
        taps = count_taps(widths, size)
        matrices = size - 64 * (length - widths[0] + taps)
        sizes = [size] * 3 + [matrices // 2] * 2 + [BATCH * length, (BATCH + 1) * length]
        space = aligned(1, sum(sizes))[0]
        space[:] = 0
        own, gradients, peaks, forward, backward, pairs, sums = np.split(
            space, np.cumsum(sizes[:-1])
        )
        own[:] = weights
        rows, counts = pairs.view(np.int16), np.zeros(_FREQUENCIES + BATCH, np.int64)
        network = cls(
            schedule,
            starts,
            taps,
            own,
            gradients,
            peaks,
            forward,
            backward,
            rows,
            pairs,
            sums,
            counts,
        )
        pair_weights(network)
        return network


def count_taps(widths: list[int], size: int) -> int:
    """Of each frequency, in a network of `size` weights."""
    sides = [*widths, OUTPUTS]
    matrices = sum(inputs * outputs for inputs, outputs in pairwise(sides))
    return (size - matrices) // 64 - sum(sides[1:])


@inlined
def row_length(network: Network) -> int:
    return int(network.starts[len(network.starts) - 1])


@inlined
def current_row(network: Network) -> int:
    """Where the values of the present coefficient start in `rows`."""
    return int(network.counts[_SAMPLE]) * row_length(network) if is_learning(network) else 0


@inlined
def output_errors(network: Network) -> int:
    """Where the errors of the present coefficient's outputs start in `rows`."""
    return current_row(network) + (BATCH + 1) * row_length(network) - OUTPUTS


@inlined
def biases_of(network: Network, frequency: int) -> int:
    """Where a frequency's biases start in `weights`."""
    length = row_length(network) - int(network.starts[1]) + network.taps
    return 2 * len(network.forward) + frequency * length


@inlined
def taps_of(network: Network, frequency: int) -> int:
    """Where a frequency's taps start in `weights`."""
    return biases_of(network, frequency + 1) - network.taps


@inlined
def is_learning(network: Network) -> bool:
    """Whether the present coefficient needs its errors."""
    return bool(network.counts[_IS_RESTING] == 0)


def _summing(lanes: int) -> Callable[..., Lanes]:
    """vector[::stride][:count] @ matrix[:, :lanes], where both hold pairs, and 4 divides count.

    A product that is added at once takes four cycles, so several sums take turns if they fit the
    registers.
    """
    takes_turns = 2 * lanes <= MOST_LANES

    @inlined
    def summed(
        matrix: np.ndarray, width: int, vector: np.ndarray, stride: int, count: int
    ) -> Lanes:
        first = second = third = fourth = spread(0, lanes)
        for four in range(count >> 2):
            at, index = 4 * four * width, 4 * four * stride
            first += dot(load(matrix, at, lanes), vector[uintp(index)])
            second += dot(load(matrix, at + width, lanes), vector[uintp(index + stride)])
            if not takes_turns:
                first, second, third, fourth = third, fourth, first, second
            third += dot(load(matrix, at + 2 * width, lanes), vector[uintp(index + 2 * stride)])
            fourth += dot(load(matrix, at + 3 * width, lanes), vector[uintp(index + 3 * stride)])
            if not takes_turns:
                first, second, third, fourth = third, fourth, first, second
        return first + second + third + fourth

    return summed


_sums, _wide_sums = _summing(LANES), _summing(_WIDE)


@inlined
def _multiply(
    matrix: np.ndarray, width: int, vector: np.ndarray, stride: int, count: int, sums: np.ndarray
) -> None:
    """The same for all columns, into `sums`."""
    for at in range(0, width - LANES, _WIDE):
        store(sums, at, _wide_sums(matrix[uintp(at) :], width, vector, stride, count))
    if width & LANES:
        at = width - LANES
        store(sums, at, _sums(matrix[uintp(at) :], width, vector, stride, count))


@inlined
def _activate(sums: Lanes, biases: Lanes, floor: int) -> Lanes:
    return min(max((sums + (biases >> 8)) >> 12, floor), LARGEST_VALUE)


@inlined
def infer(network: Network, frequency: int) -> int:
    """Run the network on the inputs in the current row. Returns where its outputs start."""
    starts, weights, rows, matrix = network.starts, network.weights, network.rows, network.forward
    row, biases = current_row(network), biases_of(network, frequency) - starts[1]
    for layer in range(len(starts) - 2):
        first, at, stop = starts[uintp(layer)], starts[uintp(layer + 1)], starts[uintp(layer + 2)]
        inputs, count = network.pairs[uintp((row + first) >> 1) :], (at - first) >> 1
        floor, width, columns = -LARGEST_VALUE * (layer == len(starts) - 3), stop - at, matrix
        while at + LANES < stop:
            wide = _wide_sums(columns, width, inputs, 1, count)
            store(rows, row + at, _activate(wide, load(weights, biases + at, _WIDE), floor))
            at, columns = at + _WIDE, columns[_WIDE:]
        if at < stop:
            sums = _sums(columns, width, inputs, 1, count)
            store(rows, row + at, _activate(sums, load(weights, biases + at, LANES), floor))
        matrix = matrix[uintp(count * width) :]
    return row + row_length(network) - OUTPUTS


@inlined
def advance(network: Network, frequency: int) -> None:
    """Go on to the next coefficient, and learn if that completes a batch."""
    counts = network.counts
    counts[uintp(_FREQUENCIES + counts[_SAMPLE])] = frequency
    counts[_SAMPLE] += 1
    if counts[_SAMPLE] == BATCH:
        _finish_batch(network)


def learned_batches(network: Network) -> int:
    """How many batches have added to the gradients."""
    return int(network.counts[_LEARNED])


@subroutine
def _finish_batch(network: Network) -> None:
    counts, schedule = network.counts, network.schedule
    if is_learning(network):
        _add_gradients(network)
        counts[_LEARNED] += 1
        if counts[_LEARNED] % schedule.period == 0:
            _change_weights(network, counts[_LEARNED] // schedule.period)
            pair_weights(network)
    batches = counts[_BATCHES] + 1
    counts[_SAMPLE], counts[_BATCHES] = 0, batches
    counts[_IS_RESTING] = batches >= schedule.eager and batches % schedule.spacing != 0


@subroutine
def _add_gradients(network: Network) -> None:
    """Carry a batch's errors back through the layers, and add up the gradients."""
    starts, rows, sums, gradients = network.starts, network.rows, network.sums, network.gradients
    length, matrix = row_length(network), 2 * len(network.forward)
    errors = BATCH * length
    for layer in range(len(starts) - 3, -1, -1):
        first, middle, stop = starts[layer], starts[layer + 1], starts[layer + 2]
        inputs, outputs = middle - first, stop - middle
        matrix -= inputs * outputs
        for sample in range(BATCH):
            row = sample * length
            biases = biases_of(network, network.counts[_FREQUENCIES + sample]) - starts[1]
            for at in range(middle, stop, LANES):
                error = narrow(load(rows, errors + row + at, LANES))
                store(gradients, biases + at, load(gradients, biases + at, LANES) + error)
            if layer == 0:
                continue
            later = network.pairs[uintp((errors + row + middle) >> 1) :]
            _multiply(network.backward[uintp(matrix >> 1) :], inputs, later, 1, outputs >> 1, sums)
            for at in range(first, middle, LANES):
                active = (spread(0, LANES) - narrow(load(rows, row + at, LANES))) >> 31
                error = (load(sums, at - first, LANES) + 2048) >> 12
                store(rows, errors + row + at, clamp(error, LARGEST_ERROR) & active)
        values, later = sums[uintp(length) :], sums[uintp(length + BATCH // 2 * inputs) :]
        _pair_samples(rows[uintp(first) :], length, inputs, values)
        _pair_samples(rows[uintp(errors + middle) :], length, outputs, later)
        for index in range(inputs):
            _multiply(later, outputs, values[uintp(index) :], inputs, BATCH // 2, sums)
            for at in range(0, outputs, LANES):
                place = matrix + index * outputs + at
                gradient = (load(sums, at, LANES) + 128) >> 8
                store(gradients, place, load(gradients, place, LANES) + gradient)


@inlined
def _pair_samples(rows: np.ndarray, length: int, count: int, pairs: np.ndarray) -> None:
    """Join the first `count` numbers of each two rows of a batch into pairs."""
    for pair in range(BATCH // 2):
        for at in range(0, count, LANES):
            even = narrow(load(rows, 2 * pair * length + at, LANES))
            odd = narrow(load(rows, (2 * pair + 1) * length + at, LANES))
            store(pairs, pair * count + at, pair_up(even, odd))


@subroutine
def _change_weights(network: Network, changes: int) -> None:
    schedule = network.schedule
    factor = 256 + 256 * schedule.boost * schedule.patience // (schedule.patience + changes)
    _step(network, 0, biases_of(network, 0), (schedule.matrix_rate * factor) >> 8)
    for frequency in range(64):
        biases, taps = biases_of(network, frequency), taps_of(network, frequency)
        _step(network, biases, taps, (schedule.bias_rate * factor) >> 8)
        _step(network, taps, taps + network.taps, (schedule.tap_rate * factor) >> 8)


@subroutine
def _step(network: Network, start: int, stop: int, rate: int) -> None:
    """A step of AdaMax without momentum, which divides by a power of two."""
    weights, peaks = network.weights, network.peaks
    for at in range(start, stop, LANES):
        gradient, peak = clamp(load(network.gradients, at, LANES), 2**22), load(peaks, at, LANES)
        peak = max(max(peak - (peak >> 6), abs(gradient)), _SMALLEST_PEAK)
        step = ((gradient << 8) + (peak >> 1)) >> (log2(peak) >> 8)
        store(weights, at, clamp(load(weights, at, LANES) + step * rate, LARGEST_WEIGHT))
        store(peaks, at, peak)
        store(network.gradients, at, spread(0, LANES))


@kernel
def pair_weights(network: Network) -> None:
    """Make `forward` and `backward` from the weights."""
    starts, weights, matrix = network.starts, network.weights, 0
    for layer in range(len(starts) - 2):
        inputs, outputs = starts[layer + 1] - starts[layer], starts[layer + 2] - starts[layer + 1]
        for pair in range(inputs // 2):
            for at in range(0, outputs, LANES):
                even = load(weights, matrix + 2 * pair * outputs + at, LANES) >> 16
                odd = load(weights, matrix + (2 * pair + 1) * outputs + at, LANES) >> 16
                store(network.forward, matrix // 2 + pair * outputs + at, pair_up(even, odd))
        for pair in range(outputs // 2 if layer else 0):
            for index in range(inputs):
                at = uintp(matrix + index * outputs + 2 * pair)
                both = ((weights[at] >> 16) & 0xFFFF) | (weights[at + uintp(1)] & -0x10000)
                network.backward[uintp(matrix // 2 + pair * inputs + index)] = both
        matrix += inputs * outputs
