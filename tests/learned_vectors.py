"""The golden files of the second edition's models, tuning and corrections, for make_vectors.py."""

from functools import partial
from unittest.mock import patch

import numpy as np
from forgery import with_header, with_sections
from synthetic import layered_pair, patterned

import stereocodec
from sicfile import container
from sicfile.extras import Extra
from stereocodec import Metadata, StereoPair
from stereocodec.pipeline.options import EFFORTS
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.tuning import ColourSpace, Tuning

LINEAR = Metadata(extras={Extra.COLOUR_SPACE: bytes([1, 8, 0, 1])})


def views(channels=3, bit_depth=8):
    return layered_pair(19, 26, 1, 4, channels=channels, bit_depth=bit_depth, noise=1)[:2]


def with_random_steps():
    """Curves that no encoder of ours chooses: to both limits, and for fewer levels than it has."""
    random = np.random.default_rng(0)
    curves, offsets = random.integers(-60, 90, (2, 3, 5)), np.array([9, -7])
    curves = np.pad(curves, ((0, 0), (0, 0), (0, 1)))
    with patch.object(
        perceptual, "tuning", lambda *_: Tuning(ColourSpace.ORTHONORMAL, curves, offsets)
    ):
        return stereocodec.encode(*views(), tune="perceptual", bpp=3, effort="fast")


def valid_files():
    """Yield each name with a function that makes the file."""
    coded = partial(partial, stereocodec.encode)
    for effort in EFFORTS:
        yield f"second-{effort}", coded(*views(), quality=65, effort=effort)
    yield "second-lossless", coded(*views(), lossless=True)
    yield "second-lossless-fast", coded(*views(), lossless=True, effort="fast")
    yield "second-corrected", coded(*[patterned(128, 128)] * 2, lossless=True)
    tuned = partial(coded, tune="perceptual", quality=70)
    yield "perceptual-rgb", tuned(*views())
    yield "perceptual-grey", tuned(*views(1), effort="best")
    yield "perceptual-16-bit", tuned(*views(3, 16), effort="fast")
    yield "perceptual-linear", tuned(StereoPair(*views(3, 12), 12, LINEAR, LINEAR), effort="fast")
    yield "perceptual-random-steps", with_random_steps


def invalid_files():
    """The damaged files and the newer ones: by name, the bytes and a part of the message."""
    data = stereocodec.encode(*views(), tune="perceptual", quality=30, effort="fast")
    tuning = container.unpack(data).sections["tuning"]
    damage = {
        "tuning-without-levels": (with_sections(data, tuning=b"\1\0"), "'tuning'"),
        "tuning-cut": (with_sections(data, tuning=tuning[:-1]), "'tuning'"),
        "tuning-too-long": (with_sections(data, tuning=tuning + b"\0"), "'tuning'"),
        "tuning-of-lossless": (with_header(data, lossless=True), "damaged"),
    }
    newer = {"unknown-colour-space": (with_sections(data, tuning=b"\3" + tuning[1:]), "upgrade")}
    return damage, newer
