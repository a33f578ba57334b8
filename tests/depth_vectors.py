"""The golden files of the section `depth_steps`, for make_vectors.py."""

from functools import partial
from unittest.mock import patch

import numpy as np
from forgery import with_sections
from synthetic import layered_pair

import stereocodec
from sicfile import container
from sicfile.fields import deflate
from stereocodec.schemes.predictive.encoding import depth
from stereocodec.schemes.predictive.tuning import DepthSteps

encode = partial(stereocodec.encode, tune="depth", effort="fast")


def views(height=35, width=50, **options):
    return layered_pair(height, width, 1, 4, noise=1, **options)[:2]


def with_random_steps():
    """Steps that no encoder of ours chooses, in two tiles."""
    random = np.random.default_rng(0)
    knots, subbands = random.integers(-40, 50, 4), random.integers(-20, 40, (5, 3))
    steps = DepthSteps(knots, subbands, -5, (-23, 9), random.random((2, 2, 10)) < 0.5)
    with patch.object(depth, "emphasised", lambda *_: steps.tuning(1)):
        return encode(*views(18, 150, channels=1), quality=60, tile=128)


def valid_files():
    """Yield each name with a function that makes the file."""
    yield "depth-rgb", lambda: encode(*views(), quality=50)
    yield "depth-grey-16-bit", lambda: encode(*views(channels=1, bit_depth=16), quality=50)
    yield "depth-random-steps", with_random_steps


def invalid_files():
    """The damaged files and the newer ones: by name, the bytes and a part of the message."""
    data = encode(*views(9, 9), quality=30)
    steps = container.unpack(data).sections["depth_steps"]
    exact = stereocodec.encode(*views(2, 2), lossless=True, effort="fast")
    damaged = {
        "depth-steps-cut": with_sections(data, depth_steps=steps[:21]),
        "depth-steps-too-many-blocks": with_sections(data, depth_steps=steps[:22] + deflate(b"ab")),
        "depth-steps-with-tuning": with_sections(data, tuning=b"\0\1" + bytes(16)),
        "depth-steps-of-lossless": with_sections(exact, depth_steps=steps),
    }
    return {name: (file, "'depth_steps'") for name, file in damaged.items()}, {}
