import numpy as np
import pytest

from stereocodec.coefficients.learned.model import coding_model
from stereocodec.network.layers import pack
from stereocodec.postfilter import correction
from stereocodec.postfilter.correction import OUTPUTS, filter_model
from stereocodec.postfilter.evidence import FACTOR_BITS, INPUTS, Evidence
from stereocodec.postfilter.symmetries import SYMMETRIES
from stereocodec.region import Region


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("values", [INPUTS, OUTPUTS])
def test_symmetry_undoes_itself(symmetry, values):
    cells = pack(np.random.default_rng(0).integers(-99, 99, (values, 19, 5)))
    assert np.array_equal(symmetry.apply(symmetry.apply(cells)), cells)


@pytest.mark.parametrize("model", [1, 6])
def test_windows_and_regions_have_the_values_of_the_whole(monkeypatch, model):
    random, network = np.random.default_rng(1), filter_model(model)
    planes = random.integers(-300, 300, (3, 3, 37, 51), np.int32)
    scales = (random.integers(30, size=size, dtype=np.uint8) for size in ((3, 19, 26), (3, 10, 13)))
    evidence = Evidence(*planes, *scales, coding_model(2).classes, 0, 1 << FACTOR_BITS)
    whole, part = (
        correction.correction(network, evidence, Region(0, 0, 37, 51), 1),
        Region(3, 9, 34, 20),
    )
    monkeypatch.setattr(correction, "_TALLEST", 7)
    monkeypatch.setattr(correction, "_WIDEST", 9)
    assert whole.any()
    assert np.array_equal(correction.correction(network, evidence, part, 1), whole[:, *part.slices])
