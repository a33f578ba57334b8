"""A coefficient's predictions and the network's inputs. FORMAT.md: "The context".

Dequantised coefficients and their magnitudes are in sixteenths. Predictions are in steps, with 256
for one step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.simd import (
    LANES,
    Lanes,
    load,
    multiply_divide,
    narrow,
    spread,
    store,
    total,
)
from stereocodec.schemes.jpeg.model.fixed import clamp, exp2, log2
from stereocodec.schemes.jpeg.model.guides import (
    FIRST,
    FIRST_CHANGE,
    GUIDES,
    LARGEST,
    REFERENCE,
    SECOND,
    set_guide,
)
from stereocodec.schemes.jpeg.model.network import Network, current_row, taps_of

FACTS, PREDICTIONS = 12, 12
_PLAIN, _LINEAR = 7, 8  # predictions: the reference itself, and the first of the four from taps

# A block's record in `blocks`: its coefficients and their differences from the reference, both
# again with rows and columns exchanged, and four magnitudes for each frequency.
_DIFFERENCES, _EXCHANGED, _MAGNITUDES, _RECORD = 64, 128, 256, 512
# Its record in `sums`: for each guide its products with the block and with itself, and its DC.
# The spare guide has the block's own quantised DC.
_ENERGIES, _DCS, _SUMS = 8, 16, 24
# In `vectors`.
_PREDICTED, _FEEDBACK, _PAST, _REST = 0, 16, 32, 48

_ROW = 10 * LANES  # of `grid`, which has two empty cells between rows, and two empty rows around
_OWN = 4  # a cell has four magnitudes each of the left block, this one, the upper one and guides
_FROM_REFERENCE = np.array([-1] * (REFERENCE + 1) + [0] * (GUIDES - REFERENCE - 1), np.int32)


class Context(NamedTuple):
    """What is remembered of a component: two rows of blocks, and the block that is being coded."""

    blocks: NDArray[np.int16]
    sums: NDArray[np.int32]
    guides: NDArray[np.int32]
    grid: NDArray[np.int32]
    vectors: NDArray[np.int32]

    @classmethod
    def of(cls, columns: int) -> "Context":
        records = 2 * (columns + 2)
        sizes = records * _SUMS, 64 * (GUIDES + 2), 13 * _ROW, 4 * LANES
        return cls(np.zeros(records * _RECORD, np.int16), *(np.zeros(n, np.int32) for n in sizes))


class Place(NamedTuple):
    """The numbers of the records of a block and of the one above. The left one's is `own` − 1."""

    own: int
    upper: int


class Step(NamedTuple):
    """A frequency, 8·row + column, with its quantisation step and 2**15 divided by that."""

    frequency: int
    size: int
    inverse: int


@inlined
def _cell(frequency: int) -> int:
    return ((frequency >> 3) + 2) * _ROW + ((frequency & 7) + 2) * LANES


@subroutine
def open_block(
    context: Context, place: Place, row: int, column: int, step: int, first: bool
) -> int:
    """Prepare a block whose guides are transformed. Returns the forecast of its DC, in steps.

    `step` is the DC's. The `first` component has its neighbours in place of earlier components.
    """
    blocks, sums, guides, grid, vectors = context
    own, left, upper = place.own * _RECORD, (place.own - 1) * _RECORD, place.upper * _RECORD
    blocks[own : own + _RECORD] = 0
    if first:
        set_guide(guides, FIRST, blocks[left:])
        set_guide(guides, SECOND, blocks[upper:])
        guides[FIRST] = guides[SECOND] = 0

    mine, beside, above = place.own * _SUMS, (place.own - 1) * _SUMS, place.upper * _SUMS
    store(sums, mine, (load(sums, beside, LANES) + load(sums, above, LANES)) >> 2)
    store(sums, mine + _DCS, load(guides, 0, GUIDES))
    beside, above = (
        (beside if column else above) + _DCS,
        (above if row or not column else beside) + _DCS,
    )
    middle = (load(sums, beside, GUIDES) + load(sums, above, GUIDES)) >> 1
    store(guides, 0, clamp(load(guides, 0, GUIDES) - middle, LARGEST))
    guides[_PLAIN] = 0
    # The neighbours' DCs become taps that tell how the two differ.
    fall = clamp((sums[beside + _PLAIN] - sums[above + _PLAIN]) * step * 8, LARGEST)
    excess = clamp(fall - ((sums[beside + REFERENCE] - sums[above + REFERENCE]) >> 1), LARGEST)
    blocks[left], blocks[left + _DIFFERENCES] = fall, excess
    blocks[upper + _EXCHANGED], blocks[upper + _EXCHANGED + _DIFFERENCES] = -fall, -excess

    for frequency in range(64):
        cell, at = _cell(frequency), _MAGNITUDES + 4 * frequency
        store(grid, cell, _blend(blocks, left + at, upper - _RECORD + at))
        store(grid, cell + _OWN, spread(0, 4))
        store(grid, cell + 8, _blend(blocks, upper + at, upper + _RECORD + at))
        store(grid, cell + 12, abs(load(guides, GUIDES * frequency + FIRST_CHANGE, 4)))
    rest = spread(0, LANES)
    for frequency in range(1, 64):
        rest += load(grid, _cell(frequency), LANES)
    store(vectors, _REST, rest)
    store(vectors, _PAST, spread(0, LANES))
    store(vectors, _FEEDBACK, spread(0, LANES))
    return int(sums[beside + _PLAIN] + sums[above + _PLAIN]) * 128


@inlined
def _blend(blocks: np.ndarray, near: int, diagonal: int) -> Lanes:
    return (narrow(load(blocks, near, 4)) * 3 + narrow(load(blocks, diagonal, 4))) >> 2


@inlined
def _taps(context: Context, place: Place, frequency: int, predictor: int) -> tuple[Lanes, Lanes]:
    """The frequency's row in the left block and in this one, or its column in the upper and this.

    Predictors 0 and 1 take the coefficients, and 2 and 3 their differences from the reference.
    """
    if predictor & 1:
        neighbour, line = place.upper, _EXCHANGED + 8 * (frequency & 7)
    else:
        neighbour, line = place.own - 1, frequency & 56
    line += _DIFFERENCES * (predictor >> 1)
    return (
        narrow(load(context.blocks, neighbour * _RECORD + line, 8)),
        narrow(load(context.blocks, place.own * _RECORD + line, 8)),
    )


@inlined
def predict(context: Context, place: Place, step: Step, network: Network) -> Lanes:
    """The `PREDICTIONS` of a coefficient, and zeros in the other lanes."""
    vectors, sums = context.vectors, place.own * _SUMS
    guides = load(context.guides, GUIDES * step.frequency, GUIDES)
    energies = load(context.sums, sums + _ENERGIES, GUIDES) + (4 * step.size * step.size + 16)
    slopes = multiply_divide(load(context.sums, sums, GUIDES), spread(256, GUIDES), energies)
    store(vectors, _PREDICTED, (clamp(slopes, 1023) * guides) >> 7)
    vectors[_PREDICTED + _PLAIN] = 2 * context.guides[np.uintp(GUIDES * step.frequency + REFERENCE)]
    weights = taps_of(network, step.frequency)
    for predictor in range(4):
        theirs, own = _taps(context, place, step.frequency, predictor)
        products = theirs * (load(network.weights, weights + 16 * predictor, 8) >> 16)
        products += own * (load(network.weights, weights + 16 * predictor + 8, 8) >> 16)
        vectors[_PREDICTED + _LINEAR + predictor] = total(products) >> 11
    return (clamp(load(vectors, _PREDICTED, LANES), 65535) * step.inverse + 2048) >> 12


@inlined
def add_tap_gradients(
    context: Context, place: Place, step: Step, network: Network, outputs: int, error: int
) -> None:
    """`error` is that of the mean, and the gates are the network's first `outputs`."""
    gradients, at = network.gradients, taps_of(network, step.frequency)
    for predictor in range(4):
        gate = network.rows[np.uintp(outputs + _LINEAR + predictor)]
        factor = clamp((error * gate * step.inverse) >> 21, 65535)
        for half, taps in enumerate(_taps(context, place, step.frequency, predictor)):
            start = at + 16 * predictor + 8 * half
            gradient = clamp((taps * factor + 128) >> 8, 32767)
            store(gradients, start, load(gradients, start, 8) + gradient)


@inlined
def describe(context: Context, step: Step, predictions: Lanes, network: Network) -> None:
    """Write the network's inputs that follow the `FACTS`."""
    rows, at, vectors = network.rows, current_row(network) + FACTS, context.vectors
    sizes = (log2(abs(predictions) * 4 + 256) - 2048) >> 1
    opposed = (predictions ^ total(predictions)) >> 31
    store(rows, at, (sizes ^ opposed) - opposed)
    store(rows, at + PREDICTIONS, sizes)
    store(rows, at + 2 * PREDICTIONS, load(vectors, _FEEDBACK, LANES) >> 2)

    grid, cell, at = context.grid, _cell(step.frequency), at + 3 * PREDICTIONS
    near = spread(0, LANES)
    for offset in (LANES, _ROW):
        near += load(grid, cell - offset, LANES) + load(grid, cell + offset, LANES)
    near += near
    for offset in (2 * LANES, _ROW - LANES, _ROW + LANES, 2 * _ROW):
        near += load(grid, cell - offset, LANES) + load(grid, cell + offset, LANES)
    row, column = spread(0, 8), spread(0, 8)
    for index in range(8):
        row += load(grid, _cell(step.frequency & 56) + index * LANES, 8)
        column += load(grid, _cell(step.frequency & 7) + index * _ROW + _OWN, 8)
    unit = 16 * step.size
    store(rows, at, _level(load(grid, cell, LANES) * 4, spread(unit, LANES)))
    store(rows, at + 16, _level(near, spread(unit, LANES)))
    store(rows, at + 32, _level(load(vectors, _PAST, LANES), spread(unit, LANES)))
    store(rows, at + 48, _level(abs(load(vectors, _REST, LANES)), spread(unit, LANES)))
    store(rows, at + 64, _level(row, spread(unit, 8)))
    store(rows, at + 72, _level(column, spread(unit, 8)))


@inlined
def _level(magnitudes: Lanes, unit: Lanes) -> Lanes:
    return ((log2(magnitudes + unit) - log2(unit)) >> 1) - 256


@inlined
def remember(context: Context, place: Place, step: Step, value: int, miss: int, scale: int) -> None:
    """Note a coded value, how far it lay above its mean, and the logarithm of its scale.

    The first two are in steps times 256, and a DC is less its forecast.
    """
    blocks, sums, guides, grid, vectors = context
    frequency, own = step.frequency, place.own * _RECORD
    value = clamp((value * step.size) >> 4, LARGEST)
    reference = guides[np.uintp(GUIDES * frequency + REFERENCE)]
    difference = clamp(value - reference, LARGEST)
    for at in (frequency, _EXCHANGED + 8 * (frequency & 7) + (frequency >> 3)):
        blocks[np.uintp(own + at)] = value
        blocks[np.uintp(own + at + _DIFFERENCES)] = difference
    error = min((abs(miss) * step.size) >> 4, LARGEST)
    width = min((exp2(scale + 2048) * step.size) >> 4, LARGEST)
    cell = _cell(frequency)
    for lane, magnitude in enumerate((abs(value), error, width, abs(difference))):
        blocks[np.uintp(own + _MAGNITUDES + 4 * frequency + lane)] = magnitude
        grid[np.uintp(cell + _OWN + lane)] = magnitude

    at = place.own * _SUMS
    known = clamp(load(guides, GUIDES * frequency, GUIDES) >> 3, 1023)
    targets = spread(value, GUIDES) - (load(_FROM_REFERENCE, 0, GUIDES) & reference)
    store(sums, at, load(sums, at, GUIDES) + known * clamp(targets >> 3, 1023))
    store(sums, at + _ENERGIES, load(sums, at + _ENERGIES, GUIDES) + known * known)

    magnitudes, past = load(grid, cell, LANES), load(vectors, _PAST, LANES)
    store(vectors, _PAST, past - (past >> 3) + magnitudes)
    store(vectors, _REST, load(vectors, _REST, LANES) - magnitudes)


@inlined
def add_feedback(context: Context, predictions: Lanes, miss: int, scale: int) -> None:
    """Keep a fading sum of how far each prediction pointed the way of the miss."""
    inverse = exp2(11 * 256 - max(scale, -256))
    agreement = clamp((predictions * inverse) >> 11, 512) * clamp((miss * inverse) >> 11, 768)
    feedback = load(context.vectors, _FEEDBACK, LANES)
    store(context.vectors, _FEEDBACK, feedback - (feedback >> 4) + (agreement >> 9))


@inlined
def close_block(context: Context, place: Place, dc: int) -> None:
    context.sums[np.uintp(place.own * _SUMS + _DCS + _PLAIN)] = dc
