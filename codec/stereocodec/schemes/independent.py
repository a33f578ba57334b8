"""Each view by itself: the measure of what stereo coding gains."""

from collections.abc import Mapping

from stereocodec.arrays import Samples
from stereocodec.schemes import views
from stereocodec.schemes.base import Decoded, Encoded, Picture, Salvaged, Settings


def encode(left: Samples, right: Samples, picture: Picture, settings: Settings) -> Encoded:
    step = views.quantiser_step(settings.step)
    left_payload, left = views.encode_alone(left, picture, step)
    right_payload, right = views.encode_alone(right, picture, step)
    return Encoded({"left": left_payload, "right": right_payload}, Decoded(left, right, None))


def decode(sections: Mapping[str, bytes], picture: Picture) -> Decoded:
    left, right = (views.decode_alone(sections[name], picture, name) for name in ("left", "right"))
    return Decoded(left, right, None)


def salvage(sections: Mapping[str, bytes], picture: Picture) -> Salvaged:
    return Salvaged(views.decode_alone(sections["left"], picture, "left"), None)
