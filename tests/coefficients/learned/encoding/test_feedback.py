import numpy as np
import pytest

from stereocodec.coefficients.learned.canvas import Canvas
from stereocodec.coefficients.learned.encoding.feedback import Feedback
from stereocodec.coefficients.learned.skipping import Grid
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("band", [1, 2])
def test_offset_is_the_change_that_leaves_the_least_error_in_the_pixels(level, band):
    random, side = np.random.default_rng(0), 20
    errors = wavelet.empty_pyramid(side << (level + 1), side << (level + 1), level + 1)
    earlier = errors.details[level].hl
    errors.low[:], earlier[::2, ::2] = random.integers(-999, 999, (side, side)), 700
    canvas = Canvas(1, side, side)
    feedback = Feedback(canvas, level, errors.low)
    grid = Grid(canvas.position(0, 0), canvas.stride, side // 2, side // 2)
    feedback.enter(0, grid, canvas.laid_out(earlier), canvas.new_sheet())
    pixels = wavelet.synthesise(errors, CDF_9_7)

    for y, x in (9, 10), (10, 9), (11, 11):
        single = wavelet.empty_pyramid(*pixels.shape, level + 1)
        single.details[level][band][y, x] = 2**16
        wave = wavelet.synthesise(single, CDF_9_7) / 2**16
        (offset,) = feedback.offsets(band, np.array([canvas.position(y, x)]))
        assert offset == pytest.approx((wave * pixels).sum() / (wave * wave).sum(), abs=6)


def test_low_band_of_the_finer_level_has_the_errors_of_this_one():
    canvas, shapes = Canvas(1, 4, 5), wavelet.subband_shapes(7, 9, 1)[0]
    errors = wavelet.analyse(np.arange(63, dtype=np.int32).reshape(7, 9) ** 2 % 99, CDF_9_7, 1)
    feedback = Feedback(canvas, 1, errors.low)
    for band, plane in enumerate(errors.details[0]):
        for y, x in np.ndindex(2, 2):
            grid = Grid(canvas.position(y, x), canvas.stride, *plane[y::2, x::2].shape)
            feedback.enter(band, grid, canvas.laid_out(plane), canvas.new_sheet())
    assert np.array_equal(feedback.finer_low(shapes), wavelet.synthesise(errors, CDF_9_7))
