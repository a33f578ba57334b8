import numpy as np
import pytest
from synthetic import patterned

import stereocodec
from sicfile.errors import DamagedFileError
from stereocodec.coefficients.learned.corrections import Correction, code_corrections
from stereocodec.coefficients.learned.model import coding_model
from stereocodec.entropy.coder import Reader, Writer


@pytest.fixture
def network():
    """96 inputs, and hidden layers of 96 and 48."""
    return coding_model(3).predictors[0].network


def test_a_correction_comes_back_and_changes_only_its_output(network):
    layer, writer = network.layer(-1), Writer()
    values = np.random.default_rng(0).integers(-15, 16, 16 + 48 + 1, np.int32)
    code_corrections(writer, network, [Correction.none(96 + 48 + 1), Correction(5, 2, values)])
    decoded = code_corrections(Reader(writer.finish(), "left"), network, None).layer(-1)
    change = decoded.weights - (layer.weights >> 1)
    assert change[1].tolist() == [*[0] * 80, *4 * values[:16], *[0] * 96, *4 * values[16:-1]]
    assert not change[[0, 2, 3]].any()
    assert (decoded.biases - (layer.biases >> 1)).tolist() == [0, 1024 * values[-1], 0, 0]
    assert decoded.shift == layer.shift - 1


def test_a_correction_that_could_overflow_is_damage(network):
    writer, count = Writer(), network.layer(-1).weights.shape[1] + 1
    writer.code_value(7, 3)
    writer.code_value(15, 4)
    writer.code_bits(np.full(count, 200, np.int32), 8)
    with pytest.raises(DamagedFileError):
        code_corrections(Reader(writer.finish(), "left"), network, None)


def test_corrections_learn_a_pattern_that_the_model_does_not_know():
    view = patterned(160, 200)
    plain, corrected = (
        stereocodec.encode(view, view, lossless=True, effort=effort)
        for effort in ("fast", "normal")
    )
    assert len(corrected) < 0.99 * len(plain)
    assert np.array_equal(stereocodec.decode(corrected).left, view)
