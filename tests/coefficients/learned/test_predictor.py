import numpy as np
import pytest

from stereocodec.coefficients.learned.canvas import LARGEST, Canvas
from stereocodec.coefficients.learned.gate import sift, sort_out
from stereocodec.coefficients.learned.inputs import Setting
from stereocodec.coefficients.learned.model import coding_model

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


def test_runs_and_scattered_positions_are_predicted_alike():
    canvas, positions = filled_canvas(LARGEST)
    predictor, setting = coding_model(2).predictor(True, 2, 1, 3), Setting(0, 512, 9, 256)
    whole = predictor.predict(canvas, 2, positions, setting)
    assert len(np.unique(whole[1])) > 20
    for first in range(3):
        some = predictor.predict(canvas, 2, positions[first::3], setting)
        assert np.array_equal(some, whole[:, first::3])


@pytest.mark.parametrize("threshold", [0, 12, 255])
def test_gate_equals_int64_arithmetic(threshold):
    canvas, positions = filled_canvas(2**31 - 1)
    gate = coding_model(2).predictor(True, 1, 0, 0).recipe.gate
    taps = canvas.values[positions[:, None] + canvas.offsets(1, gate)[:, 0]]
    stirs = np.abs(taps.astype(np.int64)) @ gate[:, 4] >= 256 * threshold
    stirring, quiet = sort_out(canvas, 1, gate, (1, 0), (ROWS, COLUMNS), threshold)
    assert np.array_equal(stirring, positions[stirs])
    assert np.array_equal(quiet, positions[~stirs])


def test_faint_positions_follow_the_quiet_ones_and_keep_their_means():
    predictions, band = np.array([[5, 6, 7, 8], [0, 3, 2, 9]], np.int32), np.zeros(9, np.int32)
    kept, predictions, quiet = sift(np.array([0, 2, 6, 8]), predictions, np.array([4]), 3, band)
    assert (kept.tolist(), predictions.tolist()) == ([2, 8], [[6, 8], [3, 9]])
    assert (quiet.tolist(), band[quiet].tolist()) == ([4, 0, 6], [0, 5, 7])
