import numpy as np
import pytest

from stereocodec.measure.similarity import butteraugli, has_butteraugli, ms_ssim


def waves_and_their_posterisation(height, width, channels, bit_depth, levels):
    y, x, channel = np.ogrid[:height, :width, :channels]
    waves = (np.sin(x * y / 900 + channel) + np.cos(x / 7 - y / 23 * channel) + 2) / 4
    posterised = np.floor(waves * levels) / levels
    return [np.rint(view * (2**bit_depth - 1)).astype(np.uint16) for view in (waves, posterised)]


# Computed by pytorch-msssim 1.0.0, whose window is in float32: hence the tolerance.
@pytest.mark.parametrize(
    ("shape", "bit_depth", "levels", "expected"),
    [
        ((176, 208, 1), 8, 6, 0.9533920),
        ((192, 176, 3), 8, 12, 0.9902951),
        ((176, 176, 3), 12, 3, 0.8527685),
    ],
)
def test_ms_ssim_equals_that_of_pytorch_msssim(shape, bit_depth, levels, expected):
    views = waves_and_their_posterisation(*shape, bit_depth, levels)
    assert ms_ssim(*views, bit_depth) == pytest.approx(expected, abs=1e-6)


def test_ms_ssim_needs_161_pixels_a_side():
    view = waves_and_their_posterisation(161, 163, 1, 8, 4)[0][..., 0]
    assert ms_ssim(view, view) == pytest.approx(1)
    assert ms_ssim(view[1:], view[1:]) is None


@pytest.mark.skipif(not has_butteraugli(), reason="needs butteraugli_main (libjxl-devtools)")
def test_butteraugli_rises_from_zero_with_the_damage():
    view, fine = waves_and_their_posterisation(32, 40, 3, 12, 40)
    _, coarse = waves_and_their_posterisation(32, 40, 3, 12, 4)
    same, near, far = (butteraugli(view, each, 12) for each in (view, fine, coarse))
    assert 0 == same < near < far
