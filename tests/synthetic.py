"""Seeded stereo pairs whose disparities are known: right[y, x] shows left[y + dy, x + dx]."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage


class Scene(NamedTuple):
    """Two views, and the true disparity of each pixel of the right one, shape (height, width)."""

    left: np.ndarray
    right: np.ndarray
    dx: np.ndarray
    dy: np.ndarray


def texture(height, width, channels=3, bit_depth=8, seed=0):
    """A picture with detail at every scale, as a photograph has.

    One channel gives shape (height, width). The second of two and the fourth of four is alpha.
    """
    return _samples(_field(height, width, channels, seed), bit_depth)


def patterned(height, width):
    """A grey picture whose noise has a pattern, as a camera's has, that no model has seen."""
    noise = np.random.default_rng(0).normal(0, 6, (height, width))
    pattern = ndimage.convolve(noise, [[1, 0, 0, 0, -1], [0, 0, 1, 0, 0]])
    return (texture(height, width, channels=1) + pattern).clip(0, 255).astype(np.uint8)


def shifted_pair(height=64, width=96, dx=5, dy=0, *, channels=3, bit_depth=8, noise=0.0, seed=0):
    """One flat surface at one disparity, which may be fractional.

    `noise` is the deviation of each view's own sensor noise, in 8-bit levels.
    """
    left, right = _surface(height, width, channels, dx, dy, seed)
    views = _photograph(left, right, bit_depth, noise, seed)
    return Scene(*views, np.full((height, width), float(dx)), np.full((height, width), float(dy)))


def layered_pair(height=64, width=96, far=2, near=8, *, channels=3, bit_depth=8, noise=0.0, seed=0):
    """A card at the whole disparity `near`, before a wall at `far`, with true occlusions.

    The card covers the middle half of the right view's rows and columns.
    """
    wall = _surface(height, width, channels, far, 0, seed)
    card = _surface(height, width, channels, near, 0, seed + 1000)
    rows, columns = np.indices((height, width))
    in_left, in_right = (
        (rows >= height // 4) & (rows < 3 * height // 4) & (x >= width // 4) & (x < 3 * width // 4)
        for x in (columns - near, columns)
    )
    left = np.where(in_left[..., None], card[0], wall[0])
    right = np.where(in_right[..., None], card[1], wall[1])
    views = _photograph(left, right, bit_depth, noise, seed)
    return Scene(*views, np.where(in_right, near, far).astype(float), np.zeros((height, width)))


def planes(view):
    """A view as the schemes take it: int32, shape (channels, height, width)."""
    return np.ascontiguousarray(np.atleast_3d(view).transpose(2, 0, 1), np.int32)


def psnr(originals, copies, bit_depth=8):
    """The PSNR over all samples of two arrays, or of two sequences of arrays of one shape."""
    error = np.mean((np.asarray(originals, float) - np.asarray(copies, float)) ** 2)
    return 10 * np.log10((2**bit_depth - 1) ** 2 / error) if error else np.inf


def _field(height, width, channels, seed):
    """Values from 0 to 1, shape (height, width, channels), whose channels are correlated."""
    noise = np.random.default_rng(seed).standard_normal((4, height, width, channels))
    octaves = sum(
        ndimage.gaussian_filter(layer, (size, size, 0), mode="wrap") * size**1.2
        for layer, size in zip(noise, (0.8, 2, 4, 8), strict=True)
    )
    return np.clip(0.5 + 0.16 * octaves[..., :1] + 0.03 * octaves, 0, 1)


def _surface(height, width, channels, dx, dy, seed):
    margin = int(max(abs(dx), abs(dy))) + 4
    left = _field(height + 2 * margin, width + 2 * margin, channels, seed)
    right = np.stack([ndimage.shift(plane, (-dy, -dx)) for plane in np.moveaxis(left, 2, 0)], 2)
    return left[margin:-margin, margin:-margin], right[margin:-margin, margin:-margin]


def _photograph(left, right, bit_depth, noise, seed):
    grain = np.random.default_rng([seed, 1]).normal(0, noise / 255, (2, *left.shape))
    return _samples(left + grain[0], bit_depth), _samples(right + grain[1], bit_depth)


def _samples(field, bit_depth):
    levels = np.rint(np.clip(field, 0, 1) * (2**bit_depth - 1))
    view = levels.astype(np.uint8 if bit_depth <= 8 else np.uint16, order="C")
    return view[..., 0] if view.shape[2] == 1 else view
