import numpy as np
import pytest
from numba import njit

from stereocodec.coefficients.learned import passes
from stereocodec.coefficients.learned.canvas import LARGEST, SHEETS, STEP, Sheet, new_canvases
from stereocodec.coefficients.learned.gate import Lattice, apply_gate
from stereocodec.coefficients.learned.inputs import GATE_WEIGHT, SharedInputs, Surroundings
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.coefficients.learned.predictor import batch_space

ROWS, COLUMNS = 5, 43
MODEL, SCOUT = coding_model(4), coding_model(9)


def filled_canvas(largest, step=STEP):
    """With magnitudes that change slowly from 1 at the left to `largest` at the right."""
    (canvas,) = new_canvases(3, [(2 * ROWS, 2 * COLUMNS)])
    sheets, sizes = canvas.sheets(), np.geomspace(1, largest, canvas.stride)
    sheets[:] = np.random.default_rng(0).uniform(-1, 1, sheets.shape) * sizes
    sheets[:, Sheet.BRIGHTNESS] = 0
    canvas.values[sheets.size :] = step
    places = canvas.position(1, 0) + 2 * canvas.stride * np.arange(ROWS)[:, None]
    return canvas, (places + 2 * np.arange(COLUMNS)).ravel().astype(np.int32)


def around(canvas, channel):
    return Surroundings(canvas, channel, SharedInputs(0, 512, 9, 256))


def predict(canvas, channel, positions, network, model=MODEL, scouted_classes=0):
    """The means and the classes."""
    lists = np.zeros((passes.LISTS, len(positions) + 128), np.int32)
    lists[passes.POSITIONS, : len(positions)] = positions
    predictors = model.predictors[network], SCOUT.predictors[network]
    where, span = around(canvas, channel), (0, len(positions))
    passes.predict(
        *predictors, scouted_classes, MODEL.classes, where, lists, span, batch_space(400)
    )
    return lists[[passes.MEANS, passes.CLASSES], : len(positions)]


def test_runs_and_scattered_positions_are_predicted_alike():
    canvas, positions = filled_canvas(LARGEST)
    whole = predict(canvas, 2, positions, 43)
    assert len(np.unique(whole[1])) > 20
    for share in (0.02, 0.3, 0.9):
        chosen = np.random.default_rng(0).random(len(positions)) < share
        assert np.array_equal(predict(canvas, 2, positions[chosen], 43), whole[:, chosen])


def test_the_scout_answers_where_it_finds_a_narrow_class():
    canvas, positions = filled_canvas(2**12)
    main, scout = (predict(canvas, 0, positions, 1, model) for model in (MODEL, SCOUT))
    limit = int(np.median(scout[1]))
    expected = np.where(scout[1] < limit, scout, main)
    assert not np.array_equal(expected, main) and not np.array_equal(expected, scout)
    assert np.array_equal(predict(canvas, 0, positions, 1, scouted_classes=limit), expected)


def test_doubled_values_under_a_doubled_step_have_the_same_classes():
    canvas, positions = filled_canvas(2**16)
    canvas.values[:] = canvas.values // 256 * 256
    single = predict(canvas, 0, positions, 1)
    canvas.values[:] *= 2
    assert np.mean(single[1] == predict(canvas, 0, positions, 1)[1]) > 0.8


compiled_gate = njit(lambda a, b, c, d, e, f, g: apply_gate(a, b, c, d, e, f, g))


@pytest.mark.parametrize(("threshold", "step"), [(0, 256), (12, 256), (12, 64), (255, 3968)])
def test_gate_equals_int64_arithmetic(threshold, step):
    canvas, positions = filled_canvas(2**31 - 1, step)
    taps = MODEL.predictors[36].recipe.gate_taps
    starts = (np.choose(taps[:, 0], (1, 0, 0)) * SHEETS + taps[:, 1]) * canvas.size
    values = canvas.values[positions[:, None] + starts].astype(np.int64)
    passes = np.abs(values) @ taps[:, GATE_WEIGHT] >= step * threshold
    lattice, (active, skipped) = (
        Lattice(canvas.position(1, 0), ROWS, COLUMNS),
        np.zeros((2, 400), np.int32),
    )
    offsets = np.empty((len(taps), 2), np.int64)
    count = compiled_gate(around(canvas, 1), taps, lattice, threshold, active, skipped, offsets)
    assert np.array_equal(active[:count], positions[passes])
    assert np.array_equal(skipped[: len(positions) - count], positions[~passes])
