import numpy as np
import pytest
from synthetic import shifted_pair

import stereocodec

EXACT = {"lossless": True, "scheme": "independent"}

SPREADS = {
    "12 bits at the top": (12, lambda view: view << 4),
    "8 bits times 257": (8, lambda view: view.astype(np.uint16) * 257),
    "6 bits of 8": (6, lambda view: view << 2),
    "a tone curve": (8, lambda view: np.rint((view / 255) ** 0.45 * 65535).astype(np.uint16)),
    "a gain for each channel": (8, lambda view: view * np.uint16([200, 97, 150])),
}


@pytest.mark.parametrize("name", SPREADS)
def test_skipped_levels_cost_under_a_twentieth(name):
    bit_depth, spread = SPREADS[name]
    views = shifted_pair(96, 128, bit_depth=bit_depth, noise=2)[:2]
    data = stereocodec.encode(*map(spread, views), **EXACT)
    assert np.array_equal(stereocodec.decode(data).right, spread(views[1]))
    assert len(data) < 1.05 * len(stereocodec.encode(*views, bit_depth=bit_depth, **EXACT))


def test_an_ordinary_picture_gets_no_table():
    data = stereocodec.encode(*shifted_pair(noise=2)[:2], **EXACT)
    assert "levels" not in {section["name"] for section in stereocodec.info(data)["sections"]}
