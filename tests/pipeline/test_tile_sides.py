from types import SimpleNamespace

import pytest

from stereocodec.pipeline.encoder import _tile_side
from stereocodec.pipeline.options import Options


@pytest.mark.parametrize(
    ("height", "width", "side"),
    [
        (1000, 1250, None),
        (2016, 3584, 1024),
        (4000, 6000, 512),
        (6000, 4000, 512),
        (8149, 12149, 896),
        (2000, 40000, 1024),
    ],
)
def test_the_default_tiles_suit_the_picture(height, width, side):
    assert _tile_side(Options(), SimpleNamespace(height=height, width=width)) == side
