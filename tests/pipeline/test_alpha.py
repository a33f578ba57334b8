import numpy as np
import pytest
from forgery import with_sections
from synthetic import shifted_pair, texture

import stereocodec
from sicfile.fields import deflate

VIEWS = shifted_pair(64, 96)[:2]
OPTIONS = {"quality": 20, "scheme": "independent"}  # alpha is coded alike in every scheme


def cost_of(alpha):
    """Bytes that one view's alpha adds. It must come back exactly."""
    left, right = np.dstack([VIEWS[0], alpha]), np.dstack([VIEWS[1], np.full_like(alpha, 255)])
    data = stereocodec.encode(left, right, **OPTIONS)
    assert np.array_equal(stereocodec.decode(data).left[..., 3], alpha)
    return len(data) - len(stereocodec.encode(*VIEWS, **OPTIONS))


def test_opaque_alpha_is_free():
    assert cost_of(np.full((64, 96), 255, np.uint8)) == 0


@pytest.mark.parametrize("value", [0, 77])
def test_constant_alpha_is_nearly_free(value):
    assert cost_of(np.full((64, 96), value, np.uint8)) < 30


def test_a_hard_mask_is_cheap():
    assert cost_of((texture(64, 96, 1) > 128) * np.uint8(255)) < 64 * 96 / 8


def test_soft_alpha_beats_deflate():
    alpha = texture(64, 96, 1)
    assert cost_of(alpha) < 0.8 * len(deflate(alpha.tobytes()))


@pytest.mark.parametrize(
    ("payload", "error"),
    [
        (b"", stereocodec.DamagedFileError),
        (b"\1" + deflate(bytes(3)), stereocodec.DamagedFileError),
        (b"\1" + deflate(b"\0\0\0\x10"), stereocodec.DamagedFileError),
        (b"\2", stereocodec.NewerVersionError),
    ],
)
def test_invalid_alpha_is_refused(payload, error):
    data = stereocodec.encode(*np.zeros((2, 2, 2, 2), np.uint8), bit_depth=4)
    with pytest.raises(error, match="left_alpha"):
        stereocodec.decode(with_sections(data, left_alpha=payload))
