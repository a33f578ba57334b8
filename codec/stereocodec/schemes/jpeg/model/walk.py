"""The walk through a component, for both directions. FORMAT.md: "A block"."""

from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.entropy.symbols import State, Stream, require, resume, suspend
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import LANES, Lanes, join, load, narrow, spread, store, total
from stereocodec.schemes.jpeg.model.context import (
    MORE_FACTS,
    PREDICTIONS,
    Context,
    Outcome,
    Place,
    Step,
    add_tap_gradients,
    close_block,
    describe,
    open_block,
    predict,
    remember,
    remember_miss,
)
from stereocodec.schemes.jpeg.model.distribution import (
    CERTAIN,
    ODDS,
    Rules,
    code_value,
    decide,
    errors_of,
    mix,
    nudge,
    probability,
)
from stereocodec.schemes.jpeg.model.echo import open_echo
from stereocodec.schemes.jpeg.model.fixed import clamp, four
from stereocodec.schemes.jpeg.model.guides import FIRST, REFERENCE, fit_row, transform_guides
from stereocodec.schemes.jpeg.model.network import (
    LARGEST_ERROR,
    Network,
    advance,
    current_row,
    infer,
    is_learning,
    output_errors,
)
from stereocodec.schemes.jpeg.model.surround import open_surround
from stereocodec.schemes.jpeg.syntax.frame import LARGEST_COEFFICIENT, ZIGZAG

_ORDER = np.roll(ZIGZAG, -1).astype(np.int64)  # DC last: the others tell how the edges will meet
_DC = 63  # its position
_END = PREDICTIONS + 3  # the outputs are a gate for each prediction, three for the shape, and this


class Walk(NamedTuple):
    """One component's blocks, shape (rows, columns, 64), and what is known of them.

    index_: of the component in its picture.
    coarseness: how many of the first component's blocks there are to one of these.
    steps: for each frequency the step, 2**15 divided by it, and half of 256·log2 of it less 256.
    sources, present: as `guide_sources` gives them.
    odds: the learned corrections of each frequency.
    """

    blocks: NDArray[np.int16]
    index_: int
    coarseness: int
    steps: NDArray[np.int64]
    sources: tuple[NDArray[np.uint8], ...]
    present: int
    odds: NDArray[np.int32]


@kernel
def code_blocks(
    stream: Stream,
    component: Walk,
    context: Context,
    network: Network,
    rules: Rules,
    span: tuple[int, int],
) -> None:
    """Code a span of blocks in raster order. A reader's are zero at first."""
    state, columns = resume(stream), component.blocks.shape[1]
    for index in range(span[0], span[1]):
        row, column = divmod(index, columns)
        own, upper = (row & 1) * (columns + 2) + column + 1, (~row & 1) * (columns + 2) + column + 1
        place = Place(row, column, own, upper)
        state = _code_block(state, component, context, network, rules, place)
        if state.failed:
            break
    suspend(state)


@inlined
def _code_block(
    state: State,
    component: Walk,
    context: Context,
    network: Network,
    rules: Rules,
    place: Place,
) -> State:
    block, steps, rows = component.blocks[place.row, place.column], component.steps, network.rows
    forecast = _open(component, context, rules, place)
    last = _DC - 1
    while last >= 0 and block[uintp(_ORDER[last])] == 0:
        last -= 1

    position = run = count = outputs = last_size = 0
    while position <= _DC:
        frequency = _ORDER[uintp(position)]
        step = Step(frequency, steps[uintp(3 * frequency)], steps[uintp(3 * frequency + 1)])
        base, overdue = (0, run - rules.run) if frequency else (forecast, -1)
        predictions = predict(context, place, step, network)
        runs_network, end_error = overdue == 0 or not rules.reuses[uintp(frequency)], 0
        if runs_network:
            describe(context, step, predictions, network)
            _state_facts(component, place, network, (frequency, overdue, run, count, forecast))
            outputs, last_size = infer(network, frequency), steps[uintp(3 * frequency + 2)]

        if overdue == 0:
            chance = probability(rules.curves, rows[uintp(outputs + _END)])
            state, ends = decide(state, position > last, chance)
            end_error = (CERTAIN * ends - chance + 16) >> 5
            if ends:
                _note_errors(network, spread(0, LANES), (0, 0, 0, end_error))
                advance(network, frequency)
                position = _DC
                continue

        gated = (narrow(load(rows, outputs, LANES)) * predictions + 512) >> 10
        mean = clamp(base + total(gated), 256 * LARGEST_COEFFICIENT)
        shape = rows[uintp(outputs + PREDICTIONS) :]
        finer = 2 * (last_size - steps[uintp(3 * frequency + 2)])
        mixture = mix(rules.curves, mean, shape, finer, context.tools.is_full)
        odds = component.odds[uintp(ODDS * frequency) :]
        state, value = code_value(state, rules, mixture, odds, block[uintp(frequency)])
        if abs(value) > LARGEST_COEFFICIENT:
            return require(state, False)
        block[uintp(frequency)], miss = value, 256 * value - mean

        if runs_network and is_learning(network):
            by_mean, gaussian, logistic, logit = errors_of(rules.curves, mixture, value)
            by_gate = (clamp(predictions, 32767) * by_mean + 512) >> 10
            _note_errors(network, by_gate, (gaussian, logistic, logit, end_error))
            add_tap_gradients(context, place, step, network, outputs, by_mean)
        if runs_network:
            advance(network, frequency)
        shift = nudge(rules.curves, mixture, miss) if context.tools.has_surround else 0
        outcome = Outcome(256 * value - base, miss, mixture.scale, shift)
        remember(context, place, step, outcome)
        if context.tools.is_full:
            remember_miss(context, place, step, predictions, outcome)
        run, count = (0, count + 1) if value else (run + 1, count)
        position += 1
    close_block(context, place, block[0], steps[0], rules.bases[0])
    return state


@inlined
def _open(component: Walk, context: Context, rules: Rules, place: Place) -> int:
    """Prepare the context for a block. Returns the forecast of its DC."""
    if place.column == 0:
        fit_row(component.sources, place.row, len(component.blocks), context.lines)
    transform_guides(context.lines, component.present, place.column, rules.bases, context.guides)
    forecast = open_block(context, place, component.steps[0], component.index_ == 0)
    if context.tools.is_full:
        has_reference = (component.present >> REFERENCE) & 1
        witness = FIRST if component.index_ else REFERENCE if has_reference else -1
        open_echo(context.echo, place.own, place.upper, context.guides, witness, component.steps)
    if context.tools.has_surround:
        is_inside = place.row > 0 and 0 < place.column < component.blocks.shape[1] - 1
        open_surround(context.surround, place.own, place.upper, is_inside)
    return forecast


@inlined
def _state_facts(
    component: Walk, place: Place, network: Network, progress: tuple[int, int, int, int, int]
) -> None:
    """Write the first inputs, and a full model's last."""
    frequency, overdue, run, count, forecast = progress
    start, steps = current_row(network), component.steps
    first = four(
        steps[uintp(3 * frequency + 2)],
        256 * (overdue == 0),
        256 * (overdue > 0),
        32 * min(run, 32),
    )
    brightness, is_edge = clamp((forecast * steps[0]) >> 10, 512), min(place.row, place.column) == 0
    others = four(16 * count, brightness, 256 * (component.index_ == 2), 256 * is_edge)
    store(network.rows, start, join(first, others))
    if network.starts[1] > MORE_FACTS:
        is_top, is_first = place.row == 0, place.column == 0
        more = four(64 * component.coarseness, 256 * is_top, 256 * is_first, steps[3 * 63 + 2])
        store(network.rows, start + MORE_FACTS, more)


@inlined
def _note_errors(network: Network, of_gates: Lanes, others: tuple[int, int, int, int]) -> None:
    start = output_errors(network)
    store(network.rows, start, clamp(of_gates, LARGEST_ERROR))
    store(network.rows, start + PREDICTIONS, four(others[0], others[1], others[2], others[3]))
