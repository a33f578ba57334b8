import numpy as np
import pytest

from stereocodec.coefficients.learned.canvas import LARGEST, STEP, Canvas, Sheet
from stereocodec.coefficients.learned.inputs import GATE_WEIGHT, SharedInputs, Surroundings
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.coefficients.learned.skipping import Grid, apply_gate, skip_narrow

ROWS, COLUMNS = 5, 43


def filled_canvas(largest):
    """With magnitudes that change slowly from 1 at the left to `largest` at the right."""
    canvas = Canvas(3, 2 * ROWS, 2 * COLUMNS)
    sheets = canvas.values[: len(canvas.values) // canvas.stride * canvas.stride]
    sheets = sheets.reshape(-1, canvas.stride)
    sizes = np.geomspace(1, largest, canvas.stride)
    sheets[:] = np.random.default_rng(0).uniform(-1, 1, sheets.shape) * sizes
    places = canvas.position(1, 0) + 2 * canvas.stride * np.arange(ROWS)[:, None]
    return canvas, (places + 2 * np.arange(COLUMNS)).ravel()


def surroundings(canvas, channel, taps, step=STEP):
    offsets, brightness = canvas.offsets(channel, taps), canvas.flat(0, Sheet.BRIGHTNESS)
    steps, shared = canvas.new_sheet() + np.int32(step), SharedInputs(0, 512, 9, 256)
    return Surroundings(canvas.values, offsets, brightness, steps, shared)


def test_runs_and_scattered_positions_are_predicted_alike():
    canvas, positions = filled_canvas(LARGEST)
    predictor = coding_model(2).predictor(True, 2, 1, 3)
    given = surroundings(canvas, 2, predictor.recipe.taps)
    whole = predictor.predict(given, positions)
    assert len(np.unique(whole[1])) > 20
    for first in range(3):
        assert np.array_equal(predictor.predict(given, positions[first::3]), whole[:, first::3])


def test_doubled_values_under_a_doubled_step_have_the_same_classes():
    canvas, positions = filled_canvas(2**16)
    predictor = coding_model(2).predictor(False, 0, 0, 1)
    canvas.values[:] = canvas.values // 256 * 256
    canvas.flat(0, Sheet.BRIGHTNESS).fill(0)
    single = predictor.predict(surroundings(canvas, 0, predictor.recipe.taps), positions)
    canvas.values *= 2
    double = predictor.predict(surroundings(canvas, 0, predictor.recipe.taps, 2 * STEP), positions)
    assert np.mean(single[1] == double[1]) > 0.8


@pytest.mark.parametrize(("threshold", "step"), [(0, 256), (12, 256), (12, 64), (255, 3968)])
def test_gate_equals_int64_arithmetic(threshold, step):
    canvas, positions = filled_canvas(2**31 - 1)
    taps = coding_model(2).predictor(True, 1, 0, 0).recipe.gate_taps
    values = canvas.values[positions[:, None] + canvas.offsets(1, taps)[:, 0]]
    passes = np.abs(values.astype(np.int64)) @ taps[:, GATE_WEIGHT] >= step * threshold
    grid = Grid(canvas.position(1, 0), canvas.stride, ROWS, COLUMNS)
    passed, skipped = apply_gate(surroundings(canvas, 1, taps, step), taps, grid, threshold)
    assert np.array_equal(passed, positions[passes])
    assert np.array_equal(skipped, positions[~passes])


def test_narrow_positions_follow_those_of_the_gate_and_keep_their_means():
    predictions, band = np.array([[5, 6, 7, 8], [0, 3, 2, 9]], np.int32), np.zeros(9, np.int32)
    positions = np.array([0, 2, 6, 8])
    kept, predictions, skipped = skip_narrow(positions, predictions, np.array([4]), 3, band)
    assert (kept.tolist(), predictions.tolist()) == ([2, 8], [[6, 8], [3, 9]])
    assert (skipped.tolist(), band[skipped].tolist()) == ([4, 0, 6], [0, 5, 7])
