"""The default scheme: the learned coder, with the compensated left view as its reference."""

from collections.abc import Mapping
from dataclasses import replace

from stereocodec.disparity.coding import decode_map
from stereocodec.entropy.coder import Reader
from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import Decoded, Encoded, Picture, Request, Salvaged
from stereocodec.schemes.predictive.header import StreamHeader
from stereocodec.schemes.predictive.pair import Models, PairCoder
from stereocodec.schemes.predictive.tuning import Tuning


def encode(left: Samples, right: Samples, picture: Picture, request: Request) -> Encoded:
    # Imported here, so that a decoder does not wait for the disparity search to load.
    from stereocodec.schemes.predictive.encoder import encode_pair

    return encode_pair((left, right), picture, request)


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    coder, stream = _open(sections, picture)
    disparity = decode_map(sections, picture.height, picture.width)
    pair = coder.code_right(Reader(sections["right"], "right"), coder.code_left(stream), disparity)
    return coder.finish(pair)


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    """The left view, without the post-filter, which needs the right one."""
    coder, stream = _open(sections, picture, filtered=False)
    return Salvaged(coder.samples(coder.code_left(stream).planes), None)


def preview(sections: Mapping[str, bytes], picture: Picture, size: int) -> Samples:
    """The left view at the coarsest level whose longer side has at least `size` pixels."""
    coder, stream = _open(sections, picture, filtered=False)
    halvings = max(max(picture.height, picture.width) // size, 1).bit_length() - 1
    return coder.samples(coder.code_left(stream, halvings).planes)


def _open(
    sections: Mapping[str, bytes], picture: Picture, filtered: bool = True
) -> tuple[PairCoder, Reader]:
    """The decoder that a file asks for, and the stream `left` after its header."""
    stream = Reader(sections["left"], "left")
    header = StreamHeader.read(stream, picture.lossless)
    models = Models.named_by(header if filtered else replace(header, post_filter=0))
    return PairCoder(picture, header, Tuning.read(sections, picture), models), stream
