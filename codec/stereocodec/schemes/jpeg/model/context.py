"""A coefficient's predictions and the network's inputs. FORMAT.md: "A block" and on.

Dequantised coefficients and their magnitudes are in sixteenths. Predictions are in steps, with 256
for one step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.runtime.jit import inlined, subroutine
from stereocodec.runtime.scratch import aligned
from stereocodec.runtime.simd import (
    LANES,
    Lanes,
    join,
    load,
    multiply_divide,
    narrow,
    spread,
    store,
    total,
)
from stereocodec.schemes.jpeg.model.echo import WITNESSES, Echo, add_miss, listen, new_echo
from stereocodec.schemes.jpeg.model.fixed import clamp, exp2, four, log2, only
from stereocodec.schemes.jpeg.model.guides import (
    FIRST,
    FIRST_CHANGE,
    GUIDES,
    LARGEST,
    PLANES,
    REFERENCE,
    SECOND,
    SECOND_CHANGE,
    SLOPE_ACROSS,
    SLOPE_DOWN,
    set_guide,
)
from stereocodec.schemes.jpeg.model.network import Network, current_row, taps_of
from stereocodec.schemes.jpeg.model.surround import (
    SURROUND_TAPS,
    SURROUNDS,
    Surround,
    add_to_surround,
    close_surround,
    new_surround,
    weigh_surround,
)

LEAN_INPUTS, FULL_INPUTS = 80, 128
LINE_TAPS = 128
"""The taps of each frequency that every model has. Those of the surround follow."""
FACTS, PREDICTIONS, MORE_FACTS = 8, 12, 124
# Predictions that are not those of a guide: the echo, the reference itself, and four from lines.
_ECHO, _PLAIN, _LINEAR, _LINES = SLOPE_DOWN, 7, 8, 4

# A block's record in `blocks`: its coefficients and their differences from the reference, both
# again with rows and columns exchanged, and four magnitudes for each frequency.
_DIFFERENCES, _EXCHANGED, _MAGNITUDES, _RECORD = 64, 128, 256, 512
# Its record in `sums`: for each guide its products with the block and with itself, and its DC.
# The spare guide has the block's own quantised DC.
_ENERGIES, _DCS, _SUMS = 8, 16, 24
# In `vectors`.
_FEEDBACK, _PAST, _REST = 0, 16, 32

_SHORT_ALONE = -np.eye(8, dtype=np.int16).ravel()

_ROW = 10 * LANES  # of `grid`, which has two empty cells between rows, and two empty rows around
_OWN = 4  # a cell has four magnitudes each of the left block, this one, the upper one and guides
_FROM_REFERENCE = np.array([-1] * (REFERENCE + 1) + [0] * (GUIDES - REFERENCE - 1), np.int32)


class Tools(NamedTuple):
    """What a model uses.

    is_full: the inputs beyond `LEAN_INPUTS`, two more groups of taps, the echo, and two curves.
    has_surround: two more groups of taps, which `surround` makes.
    """

    is_full: bool
    has_surround: bool

    @property
    def has_all_guides(self) -> bool:
        return self.is_full or self.has_surround


class Context(NamedTuple):
    """What is remembered of a component: two rows of blocks, and the block that is being coded."""

    blocks: NDArray[np.int16]
    sums: NDArray[np.int32]
    guides: NDArray[np.int32]
    grid: NDArray[np.int32]
    vectors: NDArray[np.int32]
    lines: NDArray[np.int16]
    echo: Echo
    surround: Surround
    tools: Tools

    @classmethod
    def of(cls, columns: int, tools: Tools) -> "Context":
        records = 2 * (columns + 2)
        sizes = records * _SUMS, 64 * (GUIDES + 2), 13 * _ROW, 3 * LANES
        sums, guides, grid, vectors = (aligned(1, size)[0] for size in sizes)
        sums[:] = guides[:] = grid[:] = vectors[:] = 0
        blocks = np.zeros(records * _RECORD, np.int16)
        lines = np.zeros((PLANES, 8, 8 * columns), np.int16)
        echo, surround = new_echo(records), new_surround(records)
        return cls(blocks, sums, guides, grid, vectors, lines, echo, surround, tools)


class Place(NamedTuple):
    """A block, and the numbers of its record and the upper one's. The left one's is `own` − 1."""

    row: int
    column: int
    own: int
    upper: int


class Step(NamedTuple):
    """A frequency, 8·row + column, with its quantisation step and 2**15 divided by that."""

    frequency: int
    size: int
    inverse: int


class Outcome(NamedTuple):
    """A coded `value`, how far it lay above its mean, and the logarithm of its `scale`.

    Before it was rounded, it was likeliest to be larger by `nudge`. All but the scale are in steps
    times 256, and a DC is less its forecast.
    """

    value: int
    miss: int
    scale: int
    nudge: int


@inlined
def _cell(frequency: int) -> int:
    return ((frequency >> 3) + 2) * _ROW + ((frequency & 7) + 2) * LANES


@subroutine
def open_block(context: Context, place: Place, step: int, first: bool) -> int:
    """Prepare a block whose guides are transformed. Returns the forecast of its DC, in steps.

    `step` is the DC's. The `first` component has its neighbours in place of earlier components.
    """
    blocks, sums, guides, grid, vectors = context[:5]
    own, left, upper = place.own * _RECORD, (place.own - 1) * _RECORD, place.upper * _RECORD
    blocks[own : own + _RECORD] = 0
    if first:
        set_guide(guides, FIRST, blocks[left:])
        set_guide(guides, SECOND, blocks[upper:])
        guides[FIRST] = guides[SECOND] = 0

    mine, beside, above = place.own * _SUMS, (place.own - 1) * _SUMS, place.upper * _SUMS
    store(sums, mine, (load(sums, beside, LANES) + load(sums, above, LANES)) >> 2)
    store(sums, mine + _DCS, load(guides, 0, GUIDES))
    beside = (beside if place.column else above) + _DCS  # each stands in for the other
    above = above + _DCS if place.row else beside
    middle = (load(sums, beside, GUIDES) + load(sums, above, GUIDES)) >> 1
    store(guides, 0, clamp(load(guides, 0, GUIDES) - middle, LARGEST))
    guides[_PLAIN] = 0
    # The neighbours' DCs become taps that tell how the two differ.
    fall = clamp((sums[beside + _PLAIN] - sums[above + _PLAIN]) * step * 8, LARGEST)
    excess = clamp(fall - ((sums[beside + REFERENCE] - sums[above + REFERENCE]) >> 1), LARGEST)
    blocks[left], blocks[left + _DIFFERENCES] = fall, excess
    blocks[upper + _EXCHANGED], blocks[upper + _EXCHANGED + _DIFFERENCES] = -fall, -excess

    rest = spread(0, LANES)
    for frequency in range(63, -1, -1):
        store(vectors, _REST, rest)  # in the end, of all but the DC
        at = _MAGNITUDES + 4 * frequency
        level = join(_blend(blocks, left + at, upper - _RECORD + at), spread(0, 4))
        higher = _blend(blocks, upper + at, upper + _RECORD + at)
        guiding = abs(load(guides, GUIDES * frequency + FIRST_CHANGE, 4))
        magnitudes = join(level, join(higher, guiding))
        store(grid, _cell(frequency), magnitudes)
        rest += magnitudes
    store(vectors, _PAST, spread(0, LANES))
    store(vectors, _FEEDBACK, spread(0, LANES))
    return int(sums[beside + _PLAIN] + sums[above + _PLAIN]) * 128


@inlined
def _blend(blocks: np.ndarray, near: int, diagonal: int) -> Lanes:
    return (narrow(load(blocks, near, 4)) * 3 + narrow(load(blocks, diagonal, 4))) >> 2


@inlined
def _taps(context: Context, place: Place, frequency: int, predictor: int) -> Lanes:
    """The frequency's row in the left block and in this one, or its column in the upper and this.

    Predictors 0 and 1 take the coefficients, and 2 and 3 their differences from the reference.
    """
    if predictor & 1:
        neighbour, line = place.upper, _EXCHANGED + 8 * (frequency & 7)
    else:
        neighbour, line = place.own - 1, frequency & 56
    line += _DIFFERENCES * (predictor >> 1)
    theirs = load(context.blocks, neighbour * _RECORD + line, 8)
    return narrow(join(theirs, load(context.blocks, place.own * _RECORD + line, 8)))


@inlined
def _weigh(taps: Lanes, network: Network, at: int) -> int:
    return int(total(taps * (load(network.weights, at, LANES) >> 16)) >> 11)


@inlined
def predict(context: Context, place: Place, step: Step, network: Network) -> Lanes:
    """The `PREDICTIONS` of a coefficient, and zeros in the other lanes."""
    sums, frequency = place.own * _SUMS, step.frequency
    guides = load(context.guides, GUIDES * frequency, GUIDES)
    energies = load(context.sums, sums + _ENERGIES, GUIDES) + (4 * step.size * step.size + 16)
    slopes = multiply_divide(load(context.sums, sums, GUIDES), spread(256, GUIDES), energies)
    result = join((clamp(slopes, 1023) * guides) >> 7, spread(0, GUIDES))
    result += only(_PLAIN, 2 * context.guides[np.uintp(GUIDES * frequency + REFERENCE)])
    at = taps_of(network, frequency)
    result += only(_LINEAR + 2, _weigh(_taps(context, place, frequency, 2), network, at + 32))
    result += only(_LINEAR + 3, _weigh(_taps(context, place, frequency, 3), network, at + 48))
    for index in range(SURROUNDS * context.tools.has_surround):
        start = at + LINE_TAPS + SURROUND_TAPS * index
        term = weigh_surround(context.surround, network.weights, start)
        result += only(SECOND_CHANGE + index, term)
    if context.tools.is_full:
        result += only(_LINEAR, _weigh(_taps(context, place, frequency, 0), network, at))
        result += only(_LINEAR + 1, _weigh(_taps(context, place, frequency, 1), network, at + 16))
        listen(context.echo, frequency)
        echoes = spread(0, LANES)
        for start in range(0, WITNESSES * LANES, LANES):
            weights = load(network.weights, at + _LINES * LANES + start, LANES) >> 16
            echoes += load(context.echo, start, LANES) * weights
        # The two slopes of the reference share a prediction, which leaves one for the echo.
        down = total(only(SLOPE_DOWN, result))
        result += only(SLOPE_ACROSS, down) + only(_ECHO, (total(echoes) >> 11) - down)
    return (clamp(result, 65535) * step.inverse + 2048) >> 12


@inlined
def add_tap_gradients(
    context: Context, place: Place, step: Step, network: Network, outputs: int, error: int
) -> None:
    """`error` is that of the mean, and the gates are the network's first `outputs`."""
    at = taps_of(network, step.frequency)
    for predictor in range(
        0 if context.tools.is_full else 2, _LINES + WITNESSES * context.tools.is_full
    ):
        if predictor < _LINES:
            lane, taps = _LINEAR + predictor, _taps(context, place, step.frequency, predictor)
        else:
            lane, taps = _ECHO, load(context.echo, LANES * (predictor - _LINES), LANES)
        factor = _tap_factor(network, outputs + lane, step, error)
        _add_gradient(network, at + LANES * predictor, taps, factor)
    for index in range(SURROUNDS * context.tools.has_surround):
        factor = _tap_factor(network, outputs + SECOND_CHANGE + index, step, error)
        for start in range(0, SURROUND_TAPS, LANES):
            taps = load(context.surround, start, LANES)
            _add_gradient(network, at + LINE_TAPS + SURROUND_TAPS * index + start, taps, factor)


@inlined
def _tap_factor(network: Network, gate: int, step: Step, error: int) -> int:
    return int(clamp((error * network.rows[np.uintp(gate)] * step.inverse) >> 21, 65535))


@inlined
def _add_gradient(network: Network, at: int, taps: Lanes, factor: int) -> None:
    gradient = clamp((taps * factor + 128) >> 8, 32767)
    store(network.gradients, at, load(network.gradients, at, LANES) + gradient)


@inlined
def describe(context: Context, step: Step, predictions: Lanes, network: Network) -> None:
    """Write the inputs that follow the `FACTS`."""
    rows, at = network.rows, current_row(network) + FACTS
    sizes = (log2(abs(predictions) * 4 + 256) - 2048) >> 1
    opposed = (predictions ^ total(predictions)) >> 31
    store(rows, at, (sizes ^ opposed) - opposed)
    store(rows, at + PREDICTIONS, sizes)

    grid, cell, at = context.grid, _cell(step.frequency), at + 2 * PREDICTIONS
    near = _both(grid, cell, LANES) + _both(grid, cell, _ROW)
    near += near + _both(grid, cell, 2 * LANES) + _both(grid, cell, 2 * _ROW)
    near += _both(grid, cell, _ROW - LANES) + _both(grid, cell, _ROW + LANES)
    store(rows, at, _level(load(grid, cell, LANES) * 4, step))
    store(rows, at + 16, _level(near, step))
    store(rows, at + 32, _level(load(context.vectors, _PAST, LANES), step))
    if context.tools.is_full:
        _describe_more(context, step, network)


@inlined
def _describe_more(context: Context, step: Step, network: Network) -> None:
    """Write the inputs from `LEAN_INPUTS` to `MORE_FACTS`, and zeros after them."""
    rows, at, grid = network.rows, current_row(network) + LEAN_INPUTS, context.grid
    row, column = spread(0, 8), spread(0, 8)
    for index in range(8):
        row += load(grid, _cell(step.frequency & 56) + index * LANES, 8)
        column += load(grid, _cell(step.frequency & 7) + index * _ROW + _OWN, 8)
    store(rows, at, _level(abs(load(context.vectors, _REST, LANES)), step))
    store(rows, at + 16, _level(join(row, column), step))
    store(rows, at + 32, load(context.vectors, _FEEDBACK, LANES) >> 2)


@inlined
def _both(grid: np.ndarray, cell: int, offset: int) -> Lanes:
    return load(grid, cell - offset, LANES) + load(grid, cell + offset, LANES)


@inlined
def _level(magnitudes: Lanes, step: Step) -> Lanes:
    unit = spread(16 * step.size, LANES)
    return ((log2(magnitudes + unit) - log2(unit)) >> 1) - 256


@inlined
def remember(context: Context, place: Place, step: Step, outcome: Outcome) -> None:
    value, miss, scale, nudge = outcome
    blocks, sums, guides, grid, vectors = context[:5]
    frequency, own = step.frequency, place.own * _RECORD
    likeliest = clamp(((value + nudge) * step.size) >> 4, LARGEST)
    value = clamp((value * step.size) >> 4, LARGEST)
    reference = guides[np.uintp(GUIDES * frequency + REFERENCE)]
    difference = clamp(value - reference, LARGEST)
    change = clamp(likeliest - reference, LARGEST)
    if context.tools.has_surround:
        add_to_surround(context.surround, frequency, change)
    row, column = frequency >> 3, frequency & 7
    for line, lane in ((own + 8 * row, column), (own + _EXCHANGED + 8 * column, row)):
        _set_lane(blocks, line, lane, likeliest)
        _set_lane(blocks, line + _DIFFERENCES, lane, change)
    error = min((abs(miss) * step.size) >> 4, LARGEST)
    width = min((exp2(scale + 2048) * step.size) >> 4, LARGEST)
    cell = _cell(frequency)
    news = four(abs(value), error, width, abs(difference))
    store(blocks, own + _MAGNITUDES + 4 * frequency, news)
    magnitudes = load(grid, cell, LANES) + join(join(spread(0, 4), news), spread(0, 8))
    store(grid, cell, magnitudes)

    at = place.own * _SUMS
    known = clamp(load(guides, GUIDES * frequency, GUIDES) >> 3, 1023)
    targets = spread(value, GUIDES) - (load(_FROM_REFERENCE, 0, GUIDES) & reference)
    store(sums, at, load(sums, at, GUIDES) + known * clamp(targets >> 3, 1023))
    store(sums, at + _ENERGIES, load(sums, at + _ENERGIES, GUIDES) + known * known)

    past = load(vectors, _PAST, LANES)
    store(vectors, _PAST, past - (past >> 3) + magnitudes)
    store(vectors, _REST, load(vectors, _REST, LANES) - magnitudes)


@inlined
def _set_lane(blocks: np.ndarray, line: int, lane: int, value: int) -> None:
    """Replace a zero. Storing the whole line lets `_taps` load it without a stall."""
    store(blocks, line, load(blocks, line, 8) | (load(_SHORT_ALONE, 8 * lane, 8) & value))


@inlined
def remember_miss(
    context: Context, place: Place, step: Step, predictions: Lanes, outcome: Outcome
) -> None:
    """Add up how far each prediction, and each earlier miss, pointed the way of this miss."""
    vectors, miss, inverse = context.vectors, outcome.miss, exp2(2816 - max(outcome.scale, -256))
    surprise = clamp((miss * inverse) >> 11, 768)
    agreement = clamp((predictions * inverse) >> 11, 512) * surprise
    feedback = load(vectors, _FEEDBACK, LANES)
    store(vectors, _FEEDBACK, feedback - (feedback >> 4) + (agreement >> 9))
    dequantised = clamp((miss * step.size) >> 4, LARGEST)
    add_miss(context.echo, place.own, step.frequency, dequantised, surprise)


@inlined
def close_block(context: Context, place: Place, dc: int, step: int, basis: np.ndarray) -> None:
    """`step` is the DC's, and `basis` that of the cosine transform."""
    dcs = place.own * _SUMS + _DCS
    context.sums[np.uintp(dcs + _PLAIN)] = dc
    if context.tools.has_surround:
        rows = context.blocks[place.own * _RECORD + _DIFFERENCES :]
        rows[0] = rows[_EXCHANGED] = 0
        level = 16 * dc * step - context.sums[dcs + REFERENCE]
        close_surround(context.surround, place.own, rows, rows[_EXCHANGED:], level, basis)
