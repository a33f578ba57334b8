"""The encoder's choice of corrections: one Newton step on a lossless pass's likelihood."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP, FlatSheet, Positions
from stereocodec.coefficients.learned.corrections import (
    FREQUENCIES,
    LARGEST_EXPONENT,
    LARGEST_VALUE,
    LOG_SCALE,
    MEAN,
    Columns,
    Correction,
    corrected_columns,
    corrected_layer,
)
from stereocodec.coefficients.learned.inputs import FIXED_INPUTS, Surroundings
from stereocodec.coefficients.learned.predictor import MEAN_BITS, Classes, Predictor, trace
from stereocodec.entropy.coder import PRECISION
from stereocodec.network.layers import ONE
from stereocodec.runtime.jit import kernel
from stereocodec.runtime.threads import parallel_map

NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
MASSES = _WEIGHTS / _WEIGHTS.sum()
WIDEST_SPREAD = 1.3
"""A coefficient is Gaussian. Its log2 width is spread over the nodes, so widely at shape 1."""

_MOST_POSITIONS = 2**15
_RUN = 64  # positions that are sampled together
_CHUNK = 2048  # positions whose lists are held at once
_ROUNDING = 1 / 12  # the variance that whole samples add
_RIDGE = 1e-4  # of the mean curvature: keeps like columns from cancelling each other
_EXPONENT_BITS = 4
_NATS = (PRECISION - np.log2(FREQUENCIES)) * np.log(2)

Floats = NDArray[np.floating]


class _Quadratic(NamedTuple):
    """A change x of one output's weights saves about slope·x − x·curvature·x / 2 nats."""

    slope: Floats
    curvature: Floats


def fit_corrections(
    predictor: Predictor,
    classes: Classes,
    surroundings: Surroundings,
    positions: Positions,
    originals: FlatSheet,
) -> list[Correction] | None:
    """For each output, the correction that saves most beyond its own cost."""
    network, columns = predictor.network, corrected_columns(predictor.network)
    every = -(-len(positions) // _MOST_POSITIONS)
    sample = positions[np.arange(len(positions)) // _RUN % every == 0]
    chunks = np.split(sample, range(_CHUNK, len(sample), _CHUNK))
    parts = parallel_map(
        lambda chunk: _measure(predictor, classes, surroundings, chunk, originals, columns), chunks
    )

    corrections, unit = [], 2.0 ** (1 - network.layer(-1).shift)
    # What a sample shows is partly chance, so it is not scaled up to the whole pass in full.
    weight = np.sqrt(len(positions) / len(sample))
    for quadratics in zip(*parts, strict=True):
        slope, curvature = (np.sum(each, 0, float) for each in zip(*quadratics, strict=True))
        saving = _Quadratic(slope * weight * unit, curvature * weight * unit**2)
        corrections.append(_quantise(saving))
    return corrections if corrected_layer(network, corrections) else None


def _measure(
    predictor: Predictor,
    classes: Classes,
    surroundings: Surroundings,
    positions: Positions,
    originals: FlatSheet,
    columns: tuple[Columns, ...],
) -> list[_Quadratic]:
    """For each output, over its columns."""
    means, lists = trace(predictor, classes, surroundings, positions)
    _, log_scales, shapes, _ = lists[-4:] / np.float32(ONE)
    activities = np.exp2(lists[predictor.recipe.inputs - FIXED_INPUTS] / np.float32(ONE))
    errors = (originals[positions] - means).astype(np.float32) / STEP
    widths = activities * np.exp2(log_scales)

    spread = NODES.astype(np.float32)[:, None] * shapes.clip(0, 1) * WIDEST_SPREAD
    own_variances = np.square(widths * np.exp2(spread))
    precisions = 1 / (own_variances + _ROUNDING)
    squares = np.minimum(errors**2 * precisions, 60)
    shares = MASSES.astype(np.float32)[:, None] * np.sqrt(precisions) * np.exp(-squares / 2)
    shares /= shares.sum(axis=0)
    precision = 1 / (widths**2 + _ROUNDING)

    # The slope of each coefficient's log-likelihood along each output, and about how large it runs.
    to_mean = activities * (ONE / 2**MEAN_BITS)
    slopes = {
        MEAN: to_mean * errors * (shares * precisions).sum(axis=0),
        LOG_SCALE: (shares * (squares - 1) * own_variances * precisions).sum(axis=0) * np.log(2),
    }
    sizes = {MEAN: to_mean * np.sqrt(precision), LOG_SCALE: widths**2 * precision}
    lists[-4] = ONE
    quadratics = []
    for output, own in enumerate(columns):
        relative = (slopes[output] / sizes[output]).clip(-8, 8).astype(np.float32)
        rows = lists[own] * (sizes[output] / ONE)
        quadratics.append(_Quadratic(rows @ relative, rows @ rows.T * np.mean(relative**2)))
    return quadratics


def _quantise(saving: _Quadratic) -> Correction:
    """The best table, exponent and values."""
    slope, curvature = saving
    best, most = Correction.none(len(slope)), _EXPONENT_BITS * np.log(2)
    if not np.trace(curvature) > 0:
        return best
    curvature = curvature + np.eye(len(slope)) * _RIDGE * np.trace(curvature) / len(slope)
    ideal, root = np.linalg.solve(curvature, slope), np.linalg.cholesky(curvature).T.copy()
    usual = round(-np.log2(np.median(root.diagonal())))
    for exponent in {min(max(usual + more, 0), LARGEST_EXPONENT) for more in range(3)}:
        for table, costs in enumerate(_NATS, 1):
            values = np.zeros(len(slope), np.int32)
            loss = _round_in_turn(ideal / 2**exponent, root * 2**exponent, costs, values)
            if (saved := slope @ ideal / 2 - loss) > most:
                best, most = Correction(table, exponent, values), saved
    return best


@kernel
def _round_in_turn(ideal: Floats, root: Floats, costs: Floats, values: NDArray[np.int32]) -> float:
    """From the last on, each value makes up for those before it. Returns what all lose and cost."""
    total = 0.0
    for index in range(len(ideal) - 1, -1, -1):
        aim = root[index, index] * ideal[index]
        for other in range(index + 1, len(ideal)):
            aim += root[index, other] * (ideal[other] - values[other])
        least = np.inf
        for value in range(-LARGEST_VALUE, LARGEST_VALUE + 1):
            cost = (aim - root[index, index] * value) ** 2 / 2 + costs[value + LARGEST_VALUE]
            if cost < least:
                least, values[index] = cost, value
        total += least
    return total
