"""Each view by itself: the measure of what stereo coding gains."""

from collections.abc import Mapping

from stereocodec.runtime.arrays import Samples
from stereocodec.schemes.base import Decoded, Encoded, Picture, Request, Salvaged
from stereocodec.schemes.classical import one_view


def encode(left: Samples, right: Samples, picture: Picture, request: Request) -> Encoded:
    step = one_view.quantiser_step(request.step)
    left_payload, left = one_view.encode_alone(left, picture, step)
    right_payload, right = one_view.encode_alone(right, picture, step)
    return Encoded.of({"left": left_payload, "right": right_payload}, Decoded(left, right, None))


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    left, right = (
        one_view.decode_alone(sections[name], picture, name) for name in ("left", "right")
    )
    return Decoded(left, right, None)


def decode_left(sections: Mapping[str, bytes], picture: Picture) -> Samples:
    return one_view.decode_alone(sections["left"], picture, "left")


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    return Salvaged(decode_left(sections, picture), None)
