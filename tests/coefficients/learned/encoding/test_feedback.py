import numpy as np
import pytest
from numba import njit

from stereocodec.coefficients.learned.canvas import new_canvases
from stereocodec.coefficients.learned.encoding.feedback import Feedback, enter, offset_of
from stereocodec.coefficients.learned.gate import Lattice
from stereocodec.coefficients.learned.inputs import SharedInputs
from stereocodec.coefficients.learned.passes import Pass
from stereocodec.transform import wavelet
from stereocodec.transform.wavelet import CDF_9_7


@njit
def offset_after(feedback, earlier, originals, decoded, own, position):
    enter(feedback, earlier, originals, decoded)
    return offset_of(feedback, own, position)


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("band", [1, 2])
def test_offset_is_the_change_that_leaves_the_least_error_in_the_pixels(level, band):
    random, side = np.random.default_rng(0), 20
    errors = wavelet.empty_pyramid(side << (level + 1), side << (level + 1), level + 1)
    errors.low[:], errors.details[level].hl[::2, ::2] = (
        random.integers(-999, 999, (side, side)),
        700,
    )
    (canvas,) = new_canvases(1, [(side, side)])
    originals, decoded = np.zeros((2, canvas.size), np.int32)
    canvas.as_planes(originals)[:] = errors.details[level].hl
    feedback = Feedback.of(canvas, level, errors.low[None])
    lattice = Lattice(canvas.position(0, 0), side // 2, side // 2)
    earlier = Pass(0, 0, 0, 0, 0, lattice, SharedInputs(0, 0, 0, 0))
    pixels, own = wavelet.synthesise(errors, CDF_9_7), earlier._replace(band=band)

    for y, x in (9, 10), (10, 9), (11, 11):
        single = wavelet.empty_pyramid(*pixels.shape, level + 1)
        single.details[level][band][y, x] = 2**16
        wave = wavelet.synthesise(single, CDF_9_7) / 2**16
        offset = offset_after(feedback, earlier, originals, decoded, own, canvas.position(y, x))
        assert offset == pytest.approx((wave * pixels).sum() / (wave * wave).sum(), abs=6)
