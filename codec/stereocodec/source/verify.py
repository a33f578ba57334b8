"""Decoding a file again, to see that it holds its source."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.source import SECTION as RECORD
from stereocodec.pair import StereoPair
from stereocodec.pipeline.bound import read_bound
from stereocodec.pipeline.decoder import decode_pair
from stereocodec.schemes.distortion import mean_squared_error
from stereocodec.source.recipe import Recipe, read_contents
from stereocodec.source.restore import UNNAMED, make_files, plan_files

# Below this share of the peak (30 dB), an error proves nothing: a flat picture has no variance.
_HARMLESS_ERROR = 10**-3


def verify_source(
    data: bytes, paths: Sequence[Path], recipe: Recipe, errors: tuple[float, float] | None
) -> None:
    """As `verify`, for a source's files. A file that promises their bytes must restore those."""
    plan, limit = plan_files(data, UNNAMED), recipe.options.max_pixels
    if plan.fidelity != "bytes":
        verify(data, _pair_of(paths, recipe, data), errors, limit)
    elif make_files(data, plan, limit) != read_contents(paths):
        raise StereoCodecError("it does not restore the bytes of its source")


def verify(
    data: bytes, source: StereoPair, errors: tuple[float, float] | None, max_pixels: int
) -> None:
    """Raise a StereoCodecError unless a file decodes to its source.

    `errors` are the views' mean squared errors that the encoder reported. An earlier run's are
    unknown, so then a lossy file must only be a likeness of the source, or keep its bound.
    """
    _checked_errors(data, decode_pair(data, max_pixels, as_stored=True), source, errors)


def distance(data: bytes, decoded: StereoPair, paths: Sequence[Path], recipe: Recipe) -> float:
    """A file's squared error against a source; infinite if it cannot be made from that one."""
    with suppress(StereoCodecError):
        return sum(_checked_errors(data, decoded, _pair_of(paths, recipe, data), None))
    return math.inf


def _pair_of(paths: Sequence[Path], recipe: Recipe, data: bytes) -> StereoPair:
    """The samples that the encoder of a file had from a source, if it was that one."""
    contents = container.unpack(data)
    # Files without a record hold no premultiplied samples.
    as_stored = contents.header.lossless and RECORD in contents.sections
    limit = recipe.options.max_pixels
    return recipe.reading.load(paths, read_contents(paths), limit, as_stored).pair


def _checked_errors(
    data: bytes, pair: StereoPair, source: StereoPair, errors: tuple[float, float] | None
) -> list[float]:
    contents = container.unpack(data)
    header, bound = contents.header, read_bound(contents)
    if (pair.left.shape, pair.left.dtype) != (source.left.shape, source.left.dtype):
        raise StereoCodecError("it decodes to another size or type than its source has")
    colours = 3 if header.channels >= 3 else 1
    found = []
    for side, views in enumerate(((source.left, pair.left), (source.right, pair.right))):
        original, decoded = map(np.atleast_3d, views)
        error = mean_squared_error(original[..., :colours], decoded[..., :colours])
        if header.lossless:
            sound = error == 0
        elif bound is not None:
            sound = (np.maximum(original, decoded) - np.minimum(original, decoded)).max() <= bound
        elif errors is not None:
            sound = math.isclose(error, errors[side])
        else:
            # Another picture has an error of about twice the variance. A coded one stays under
            # the variance at any quality, since sending only its mean would reach that.
            variance = float(original[::4, ::4, :colours].var())
            harmless = _HARMLESS_ERROR * 4**header.bit_depth
            sound = error <= max(variance, harmless)
        if not (sound and np.array_equal(original[..., colours:], decoded[..., colours:])):
            raise StereoCodecError(f"its {('left', 'right')[side]} view is not that of its source")
        found.append(error)
    return found
