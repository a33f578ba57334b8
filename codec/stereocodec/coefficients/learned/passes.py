"""Coding a pass: coefficients that do not depend on each other, predicted and coded together.

FORMAT.md, "A pass". A level's passes are numbered by subband, then channel, then phase. Each takes
these kernels in turn, over one `Workspace`, and an encoder makes its choices between them:

    open_pass, predict, skip_narrow, list_pass, code_pass
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import (
    MARGIN,
    STEP,
    Canvas,
    Sheet,
    add_residual,
    clear,
    start_of,
    start_of_spare,
    start_of_steps,
)
from stereocodec.coefficients.learned.gate import Lattice, apply_gate
from stereocodec.coefficients.learned.indices import ENTRIES, Coefficients, code_indices, sort
from stereocodec.coefficients.learned.inputs import SharedInputs, Surroundings
from stereocodec.coefficients.learned.outliers import code_outliers
from stereocodec.coefficients.learned.predictor import (
    BatchSpace,
    Classes,
    Predictor,
    Predictors,
    pick,
    predict_batches,
)
from stereocodec.coefficients.learned.tables import CumulativeTables
from stereocodec.entropy.symbols import Cumulative, Stream
from stereocodec.network.layers import ONE
from stereocodec.runtime.jit import inlined, kernel, subroutine, variable

PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))
"""The corner of each of a subband's four passes."""

POSITIONS, MEANS, CLASSES, SKIPPED, OUTLIERS = range(5)
"""The first rows of `Workspace.lists`. Those of `Coefficients` follow, and then spare ones."""
LISTED, SPARES, LISTS = 5, 9, 13
ACTIVE_COUNT, SKIPPED_COUNT, LISTED_COUNT = range(3)

_DEEPEST_LEVEL_INPUT = 4  # coarser levels are too small to learn anything of their own


class Level(NamedTuple):
    """One level of a view, which makes planes of `height` by `width`. Number 0 is the finest.

    For the rules, see `ViewFormat`; a limit on scales is one on classes here.
    empty: a bit for each subband of each channel, which is set if that has no passes.
    grades, step_tables: see `steps`. Both are empty where one step serves everywhere.
    scales: shape (3, positions). It gets those of the first channel's indices, unless it is empty.
    """

    canvas: Canvas
    number: int
    height: int
    width: int
    referring: bool
    lossless: bool
    log_step: int
    gate_threshold: int
    skipped_classes: int
    scouted_classes: int
    segment: int
    empty: int
    grades: NDArray[np.uint8]
    step_tables: NDArray[np.int32]
    scales: NDArray[np.uint8]


class Workspace(NamedTuple):
    """The stream of one view, the tables that it is coded with, and the lists of its present pass.

    outlier_lengths: the tables of `code_outliers`, for the first channel and for the others.
    """

    stream: Stream
    classes: Classes
    tables: CumulativeTables
    shifts: NDArray[np.int64]
    outlier_lengths: Cumulative
    lists: NDArray[np.int32]
    counts: NDArray[np.int64]
    slots: NDArray[np.int32]


class Pass(NamedTuple):
    """`sheet` is where its subband starts on the canvas, and `network` its model's predictor."""

    band: int
    channel: int
    phase: int
    sheet: int
    network: int
    lattice: Lattice
    shared: SharedInputs


@kernel
def describe(level: Level, number: int) -> Pass:
    canvas = level.canvas
    band, channel, phase = number // 4 // canvas.channels, number // 4 % canvas.channels, number % 4
    (top, left), (is_high, is_right) = PHASES[phase], divmod(band + 1, 2)
    rows = ((level.height + 1 - is_high) // 2 + 1 - top) // 2
    columns = ((level.width + 1 - is_right) // 2 + 1 - left) // 2
    is_empty = level.empty >> (number // 4) & 1
    first = (MARGIN + top) * canvas.stride + MARGIN + left
    shared = SharedInputs(
        ONE * min(level.number, _DEEPEST_LEVEL_INPUT),
        ONE * channel,
        level.log_step,
        ONE * (canvas.channels > 1),
    )
    return Pass(
        band,
        channel,
        phase,
        start_of(canvas, channel, Sheet.HL.value + band),
        24 * level.referring + 12 * (channel > 0) + 4 * band + phase,
        Lattice(first, 0 if is_empty else rows, columns),
        shared,
    )


@inlined
def listed(work: Workspace) -> Coefficients:
    """What `list_pass` has listed."""
    lists, count = work.lists[LISTED:], work.counts[LISTED_COUNT]
    return Coefficients(lists[0, :count], lists[1, :count], lists[2, :count], lists[3, :count])


@kernel
def decode_passes(
    level: Level,
    work: Workspace,
    predictors: Predictors,
    scouts: Predictors,
    space: BatchSpace,
    numbers: tuple[int, int],
    is_predicted: bool,
) -> None:
    """A range of passes. The caller may have opened and predicted a single one."""
    for number in range(*numbers):
        own = describe(level, number)
        if not is_predicted:
            open_and_predict(level, work, own, predictors, scouts, space)
        skip_narrow(level, work, own)
        list_pass(level, work, own, variable(0))
        code_pass(level, work, own)


@inlined
def open_and_predict(
    level: Level,
    work: Workspace,
    own: Pass,
    predictors: Predictors,
    scouts: Predictors,
    space: BatchSpace,
) -> None:
    predictor, scout = pick(predictors, own.network), pick(scouts, own.network)
    count = open_pass(
        level, work.lists, work.counts, own, predictor.recipe.gate_taps, space.offsets
    )
    around, span = Surroundings(level.canvas, own.channel, own.shared), (variable(0), count)
    predict(predictor, scout, level.scouted_classes, work.classes, around, work.lists, span, space)


@kernel
def open_pass(
    level: Level,
    lists: NDArray[np.int32],
    counts: NDArray[np.int64],
    own: Pass,
    gate_taps: NDArray[np.int64],
    offsets: NDArray[np.int64],
) -> int:
    """Find the `POSITIONS` at which a network runs, and return their number."""
    canvas, lattice = level.canvas, own.lattice
    if own.phase == 0:
        _open_subband(level, own)
    around, threshold = Surroundings(canvas, own.channel, own.shared), level.gate_threshold
    active, skipped = lists[POSITIONS], lists[SKIPPED]
    count = apply_gate(around, gate_taps, lattice, threshold, active, skipped, offsets)
    counts[ACTIVE_COUNT], counts[SKIPPED_COUNT] = count, lattice.rows * lattice.columns - count
    return count


@subroutine
def _open_subband(level: Level, own: Pass) -> None:
    canvas = level.canvas
    if own.band:
        residuals = start_of(canvas, own.channel, variable(Sheet.RESIDUAL.value))
        clear(canvas.values[residuals : residuals + canvas.size])
    if len(level.grades) and own.lattice.rows:
        steps = canvas.values[start_of_steps(canvas) :]
        table, grades = level.step_tables[own.channel, own.band], level.grades[own.channel]
        for position in range(canvas.size):
            steps[position] = table[grades[position]]


@kernel
def predict(
    predictor: Predictor,
    scout: Predictor,
    scouted_classes: int,
    grid: Classes,
    around: Surroundings,
    lists: NDArray[np.int32],
    span: tuple[int, int],
    space: BatchSpace,
) -> None:
    """The `MEANS` and `CLASSES` of a span of the positions, which starts at a whole batch.

    The scout's answers stand where its class is under `scouted_classes`.
    """
    start, stop = span
    positions = lists[POSITIONS, start:stop]
    means, classes = lists[MEANS, start:], lists[CLASSES, start:]
    first = scout if scouted_classes else predictor
    predict_batches(first, grid, around, positions, means, classes, space)
    if not scouted_classes:
        return
    places, wide, count = lists[SPARES, start:], lists[SPARES + 1, start:], 0
    for place, position in enumerate(positions):
        places[np.uint64(count)], wide[np.uint64(count)] = place, position
        count += classes[place] >= scouted_classes
    wide_means, wide_classes = lists[SPARES + 2, start:], lists[SPARES + 3, start:]
    predict_batches(predictor, grid, around, wide[:count], wide_means, wide_classes, space)
    for at, place in enumerate(places[:count]):
        means[np.uint32(place)], classes[np.uint32(place)] = wide_means[at], wide_classes[at]


@subroutine
def skip_narrow(level: Level, work: Workspace, own: Pass) -> None:
    """Enter the means in the canvas, and move the positions of narrow classes to the `SKIPPED`."""
    lists, subband = work.lists, level.canvas.values[own.sheet :]
    positions, means, classes = lists[POSITIONS], lists[MEANS], lists[CLASSES]
    skipped, kept, moved = lists[SKIPPED], np.uint64(0), np.uint64(work.counts[SKIPPED_COUNT])
    for place in range(work.counts[ACTIVE_COUNT]):
        position, is_kept = positions[place], classes[place] >= level.skipped_classes
        subband[np.uint32(position)] = means[place]
        positions[kept] = skipped[moved] = position  # to both lists, which saves a branch
        classes[kept] = classes[place]
        kept, moved = kept + np.uint64(is_kept), moved + np.uint64(not is_kept)
    work.counts[LISTED_COUNT], work.counts[SKIPPED_COUNT] = kept, moved


@subroutine
def list_pass(level: Level, work: Workspace, own: Pass, outliers: int) -> None:
    """Code the `OUTLIERS`, of which an encoder has so many, and list all that get an index."""
    lists, count, skipped = work.lists, work.counts[LISTED_COUNT], work.counts[SKIPPED_COUNT]
    positions, classes, spare = lists[POSITIONS], lists[CLASSES], lists[SPARES]
    outlier_class = work.classes.scales * work.classes.shapes
    if skipped:
        lengths = work.outlier_lengths[min(own.channel, 1)]
        outliers = code_outliers(work.stream, lists[OUTLIERS], outliers, skipped, lengths, spare)
        for number in lists[OUTLIERS, :outliers]:
            positions[count], classes[count] = lists[SKIPPED, number], outlier_class
            count += 1
    work.counts[LISTED_COUNT] = count
    coded = listed(work)
    if level.segment:
        # Segments of like spread gain most from the trellis, and narrow ones stay all zero.
        sort(classes[:count], work.slots[: outlier_class + 2], spare)
    for at in range(count):
        place = np.uint32(spare[at] if level.segment else at)
        coded.positions[at], coded.classes[at] = positions[place], classes[place]
        coded.variants[at] = coded.indices[at] = 0
    if level.lossless:
        _round_means(level, own, coded, lists[MEANS])


@subroutine
def _round_means(level: Level, own: Pass, coded: Coefficients, signs: NDArray[np.int32]) -> None:
    """Lossless indices count from the possible value nearest the mean, towards the mean."""
    canvas = level.canvas
    subband = canvas.values[own.sheet :]
    bases = canvas.values[start_of_spare(canvas) :]
    if own.phase == 0:
        _interpolate(level, own, bases)
    for at, position in enumerate(coded.positions):
        place = np.uint32(position)
        fraction = ((subband[place] + bases[place] + STEP // 2) & (STEP - 1)) - STEP // 2
        subband[place] -= fraction
        coded.variants[at], signs[at] = abs(fraction) >= STEP // 4, (fraction >> 31) | 1


@subroutine
def _interpolate(level: Level, own: Pass, bases: NDArray[np.int32]) -> None:
    """What synthesis will add to each coefficient of a lossless subband, to make whole steps."""
    canvas = level.canvas
    low = canvas.values[start_of(canvas, own.channel, variable(Sheet.LOW.value)) :]
    hl, lh = low[Sheet.HL.value * canvas.size :], low[Sheet.LH.value * canvas.size :]
    for y in range(canvas.height):
        first, down = (MARGIN + y) * canvas.stride + MARGIN, canvas.stride * (y + 1 < canvas.height)
        for x in range(canvas.width):
            at, beside = first + x, first + min(x + 1, canvas.width - 1)
            if own.band == 0:
                bases[at] = (low[at] + low[beside]) >> 1
            elif own.band == 1:
                bases[at] = (low[at] + low[at + down]) >> 1
            else:
                before = lh[at] + ((low[at] + low[at + down]) >> 1)
                after = lh[beside] + ((low[beside] + low[beside + down]) >> 1)
                bases[at] = ((before + after) >> 1) + ((hl[at] + hl[at + down]) >> 1)


@subroutine
def code_pass(level: Level, work: Workspace, own: Pass) -> None:
    """Code the indices of the listed coefficients, and enter their residuals in the canvas."""
    canvas, coded, space = level.canvas, listed(work), work.lists[SPARES:]
    if not len(coded.positions):
        return
    count = code_indices(work.stream, coded, work.tables, level.segment, space, work.slots)
    steps = canvas.values[start_of_steps(canvas) :]
    for entry in space[ENTRIES, :count]:
        at = np.uint32(entry)
        position, index, variant = coded.positions[at], coded.indices[at], coded.variants[at]
        if level.lossless:
            residual = np.int64(index) * work.lists[MEANS, at] * STEP
        else:
            shift = work.shifts[np.uint32(4 * coded.classes[at] + 2 * variant + (abs(index) > 1))]
            point = abs(index) * STEP - variant * (STEP // 2) + shift
            residual = np.sign(index) * ((point * steps[np.uint32(position)]) // STEP)
        add_residual(canvas, own.channel, own.band, position, residual)
    if own.channel == 0 and len(level.scales):
        scales, inverse = level.scales[own.band], 2**16 // work.classes.shapes + 1
        for place, position in enumerate(coded.positions):
            scales[np.uint32(position)] = (coded.classes[place] * inverse) >> 16
