import numpy as np
import pytest

from stereocodec.disparity.grey import local_mean
from stereocodec.disparity.texture import COLOURS, halved, texture
from stereocodec.region import Region

VIEW = np.random.default_rng(0).integers(0, 256, (3, 37, 51), np.uint8)


@pytest.mark.parametrize(
    "region", [Region(5, 9, 20, 30), Region(-9, -20, 60, 90), Region(50, -40, 3, 5)]
)
def test_texture_is_each_channel_less_its_blurs(region):
    damping, gains = (0.25, 0, 0.75), (1, 0.5, 3)
    padded = np.pad(VIEW, ((0, 0), (64, 64), (64, 64)), "edge")
    channels = np.einsum("cs,syx->cyx", 16 * COLOURS, padded).astype(np.float32)
    found = texture(VIEW, 8, region, damping, gains)
    for ours, channel, gain in zip(found, channels, gains, strict=True):
        blurs = sum(share * local_mean(channel, 1 + at) for at, share in enumerate(damping))
        plain = gain * (channel - blurs)[region.moved(64, 64).slices]
        assert np.abs(ours - plain).max() <= 1 + 3 * gain


def test_halved_view_holds_means_at_any_depth():
    even = np.pad(VIEW, ((0, 0), (0, 1), (0, 1)), "edge")
    plain = 16 * even.reshape(3, 19, 2, 26, 2).mean(axis=(0, 2, 4))
    assert np.abs(halved(VIEW, 8)[0] - plain).max() <= 1.5
    assert np.array_equal(halved(VIEW.astype(np.int32) << 8, 16), halved(VIEW, 8))
