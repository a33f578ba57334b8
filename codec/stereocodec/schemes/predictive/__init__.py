"""The default scheme: the learned coder, with the compensated left view as its reference."""

from collections.abc import Mapping

from stereocodec.arrays import Planes
from stereocodec.schemes.base import Decoded, Encoded, Picture, Salvaged, Settings
from stereocodec.schemes.predictive.efforts import EFFORTS, LOSSLESS_EFFORTS
from stereocodec.schemes.predictive.pair import PairDecoder, PairEncoder


def encode(left: Planes, right: Planes, picture: Picture, settings: Settings) -> Encoded:
    effort = (LOSSLESS_EFFORTS if picture.lossless else EFFORTS)[settings.effort]
    return PairEncoder(picture, settings, effort, left, right).encode()


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    return PairDecoder(picture, sections).code()


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    """The left view, without the post-filter, which needs the right one."""
    decoder = PairDecoder(picture, sections)
    return Salvaged(decoder.samples(decoder.code_left()), None)
