import numpy as np
import pytest

from stereocodec.coefficients.learned import postfilter
from stereocodec.coefficients.learned.model import coding_model, filter_model
from stereocodec.coefficients.learned.postfilter import SYMMETRIES, Evidence


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("values", [postfilter.INPUTS, postfilter.OUTPUTS])
def test_symmetry_undoes_itself(symmetry, values):
    cells = np.random.default_rng(0).integers(-99, 99, (values, 3, 5))
    assert np.array_equal(symmetry.apply(symmetry.apply(cells)), cells)


def test_tiles_leave_no_seams(monkeypatch):
    random = np.random.default_rng(1)
    planes, innovation, borrowed = random.integers(-300, 300, (3, 3, 37, 51), np.int32)
    scales = [
        random.integers(30, size=shape, dtype=np.uint8) for shape in ((3, 19, 26), (3, 10, 13))
    ]
    evidence = Evidence(
        planes, innovation, borrowed, scales, coding_model(2).classes, 4096, np.copy
    )
    whole = postfilter.correction(filter_model(1), evidence, 1)
    monkeypatch.setattr(postfilter, "_TALLEST", 7)
    monkeypatch.setattr(postfilter, "_WIDEST", 9)
    assert whole.any()
    assert np.array_equal(postfilter.correction(filter_model(1), evidence, 1), whole)
