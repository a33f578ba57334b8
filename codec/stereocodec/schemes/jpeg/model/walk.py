"""The walk through a component, for both directions. FORMAT.md: "A block"."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.symbols import State, Stream, require, resume, suspend
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import LANES, load, narrow, spread, store, total
from stereocodec.schemes.jpeg.model.context import (
    PREDICTIONS,
    Context,
    Place,
    Step,
    add_feedback,
    add_tap_gradients,
    close_block,
    describe,
    open_block,
    predict,
    remember,
)
from stereocodec.schemes.jpeg.model.distribution import (
    CERTAIN,
    ODDS,
    Curves,
    code_value,
    decide,
    errors_of,
    mix,
    probability,
)
from stereocodec.schemes.jpeg.model.fixed import clamp
from stereocodec.schemes.jpeg.model.guides import REFERENCE, transform_guides
from stereocodec.schemes.jpeg.model.network import (
    LARGEST_ERROR,
    Network,
    advance,
    current_row,
    infer,
    is_learning,
    output_errors,
)
from stereocodec.schemes.jpeg.syntax.frame import LARGEST_COEFFICIENT, ZIGZAG

_ORDER = np.roll(ZIGZAG, -1).astype(np.int64)  # DC last: the others tell how the edges will meet
_END = PREDICTIONS + 3  # the outputs are a gate for each prediction, three for the shape, and this


class Component(NamedTuple):
    """The blocks to code, shape (rows, columns, 64), and what is known of them.

    index: of the component in its picture.
    coarseness: how many of the first component's blocks there are to one of these.
    steps: for each frequency the step, 2**15 divided by it, and 256·log2 of it.
    planes, present: as `guide_planes` gives them.
    odds: the learned corrections of each frequency.
    """

    blocks: NDArray[np.int16]
    index_: int
    coarseness: int
    steps: NDArray[np.int64]
    planes: NDArray[np.int16]
    present: int
    odds: NDArray[np.int32]


class Rules(NamedTuple):
    """The parts of a model that do not learn. A block may end after a `run` of zeros."""

    curves: Curves
    bases: NDArray[np.int32]
    run: int
    odds_rate: int


@kernel
def code_blocks(
    stream: Stream,
    component: Component,
    context: Context,
    network: Network,
    rules: Rules,
    span: tuple[int, int],
) -> None:
    """Code a span of blocks in raster order. A reader's are zero at first."""
    state, columns = resume(stream), component.blocks.shape[1]
    for index in range(span[0], span[1]):
        row, column = divmod(index, columns)
        corner = 8 * (row * 8 * columns + column)
        transform_guides(component.planes, component.present, corner, rules.bases, context.guides)
        state = _code_block(state, component, context, network, rules, (row, column))
        if state.failed:
            break
    suspend(state)


@inlined
def _code_block(
    state: State,
    component: Component,
    context: Context,
    network: Network,
    rules: Rules,
    where: tuple[int, int],
) -> State:
    row, column = where
    block, steps, rows = component.blocks[row, column], component.steps, network.rows
    records = component.blocks.shape[1] + 2
    place = Place((row & 1) * records + column + 1, (~row & 1) * records + column + 1)
    forecast = open_block(context, place, row, column, steps[0, 0], component.index_ == 0)
    last = 62
    while last >= 0 and block[np.uintp(_ORDER[last])] == 0:
        last -= 1

    position = run = count = 0
    while position < 64:
        frequency = _ORDER[position]
        step = Step(frequency, steps[np.uintp(frequency), 0], steps[np.uintp(frequency), 1])
        base = 0 if frequency else forecast
        asks = run == rules.run and frequency != 0
        facts = (
            (steps[np.uintp(frequency), 2] >> 1) - 256,
            256 * asks,
            256 * (run > rules.run and frequency != 0),
            32 * min(run, 32),
            16 * count,
            clamp((forecast * steps[0, 0]) >> 10, 512),
            256 * ((component.present >> REFERENCE) & 1),
            256 * (component.index_ == 2),
            64 * component.coarseness,
            256 * (row == 0),
            256 * (column == 0),
            (steps[63, 2] >> 1) - 256,
        )
        for at, fact in enumerate(facts):
            rows[np.uintp(current_row(network) + at)] = fact
        predictions = predict(context, place, step, network)
        describe(context, step, predictions, network)
        outputs, errors = infer(network, frequency), output_errors(network)

        end_error = 0
        if asks:
            chance = probability(rules.curves, rows[np.uintp(outputs + _END)])
            state, ends = decide(state, position > last, chance)
            end_error = (CERTAIN * ends - chance + 16) >> 5
            if ends:
                store(rows, errors, spread(0, LANES))
                rows[np.uintp(errors + _END)] = end_error
                advance(network, frequency)
                position = 63
                continue

        gated = (narrow(load(rows, outputs, LANES)) * predictions + 512) >> 10
        mean = clamp(base + total(gated), 256 * LARGEST_COEFFICIENT)
        shape = np.uintp(outputs + PREDICTIONS)
        mixture = mix(rules.curves, mean, rows[shape:][0], rows[shape:][1], rows[shape:][2])
        odds = component.odds[np.uintp(ODDS * frequency) :]
        value = block[np.uintp(frequency)]
        state, value = code_value(state, rules.curves, mixture, odds, rules.odds_rate, value)
        if abs(value) > LARGEST_COEFFICIENT:
            return require(state, False)
        block[np.uintp(frequency)] = value

        if is_learning(network):
            by_mean, gaussian, logistic, logit = errors_of(rules.curves, mixture, value)
            by_gate = (clamp(predictions, 32767) * by_mean + 512) >> 10
            store(rows, errors, clamp(by_gate, LARGEST_ERROR))
            for at, error in enumerate((gaussian, logistic, logit, end_error)):
                rows[np.uintp(errors + PREDICTIONS + at)] = error
            add_tap_gradients(context, place, step, network, outputs, by_mean)
        advance(network, frequency)
        remember(context, place, step, 256 * value - base, 256 * value - mean, mixture.scale)
        add_feedback(context, predictions, 256 * value - mean, mixture.scale)
        run, count = (0, count + 1) if value else (run + 1, count)
        position += 1
    close_block(context, place, block[0])
    return state
