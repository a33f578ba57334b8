"""The default scheme: the learned coder, with the compensated left view as its reference."""

from collections.abc import Mapping

from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import Decoded, Encoded, Picture, Salvaged, Settings
from stereocodec.schemes.predictive.efforts import EFFORTS, LOSSLESS
from stereocodec.schemes.predictive.pair import PairCoder


def encode(left: Samples, right: Samples, picture: Picture, settings: Settings) -> Encoded:
    # Imported here, so that a decoder does not wait for the disparity search to load.
    from stereocodec.schemes.predictive.encoder import PairEncoder

    effort = LOSSLESS if picture.lossless else EFFORTS[settings.effort]
    return PairEncoder(left, right, picture, settings, effort).encode()


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    return PairCoder(picture, sections).code()


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    """The left view, without the post-filter, which needs the right one."""
    decoder = PairCoder(picture, sections)
    return Salvaged(decoder.samples(decoder.code_left().planes), None)
