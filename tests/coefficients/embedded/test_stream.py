import numpy as np
import pytest

from sicfile.errors import DamagedFileError
from stereocodec.coefficients.embedded.quantiser import EXACT
from stereocodec.coefficients.embedded.stream import nearest_step, read_view, write_view
from stereocodec.coefficients.embedded.subbands import MOST_PLANES, flatten, level_count
from stereocodec.entropy.coder import Reader, Writer
from stereocodec.transform.wavelet import empty_pyramid


@pytest.mark.parametrize("largest", [1, 300, 2 ** (MOST_PLANES - 1) - 1])
def test_coefficients_of_any_size_come_back(largest):
    rng = np.random.default_rng(0)
    bands = flatten(empty_pyramid(37, 70, level_count(37, 70)))
    for band in bands:
        band[:] = rng.integers(-largest, largest + 1, band.shape) * (rng.random(band.shape) < 0.3)
    writer = Writer()
    write_view(writer, (1, 37, 70), [bands], EXACT)
    (decoded,) = read_view(Reader(writer.finish(), "left"), (1, 37, 70), "left")
    for band, back in zip(bands, decoded, strict=True):
        np.testing.assert_array_equal(back, band)


def test_steps_are_stored_to_a_thousandth():
    for step in np.geomspace(4 * EXACT, 2**33, 200):
        assert nearest_step(step) == pytest.approx(step, rel=1e-3)


def test_too_large_a_step_is_refused():
    writer = Writer()
    writer.code_bits(np.array([1], np.int32), 11)
    writer.code_bits(np.array([24], np.int32), 5)
    with pytest.raises(DamagedFileError, match=r"'right'.*step"):
        read_view(Reader(writer.finish(), "right"), (1, 8, 8), "right")
