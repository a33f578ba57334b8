import numpy as np
import pytest
from reference import steps

from stereocodec.schemes.predictive.planes import Step, amplify

VALUES = [sign * (2**bits + off) for bits in range(31) for off in (-1, 0, 3) for sign in (1, -1)]


def planes():
    return np.array([[VALUES]], np.int32)


@pytest.mark.parametrize("code", [0, 1, 1000, 2345, Step.LARGEST_CODE])
def test_a_step_multiplies_values_of_any_size_and_holds_them(code):
    expected = [steps.amplify(value, Step(code).size, 13) for value in VALUES]
    assert Step(code).multiply(planes()).ravel().tolist() == expected


@pytest.mark.parametrize("gain", [0, 1, 16, 17, 63])
def test_a_gain_multiplies_values_of_any_size_and_holds_them(gain):
    expected = [steps.amplify(value, gain, 4, 256) for value in VALUES]
    assert amplify(planes(), [gain], 4, 256).ravel().tolist() == expected
