"""VR180 and Cardboard photographs: a JPEG of the left view, with the right view in its XMP."""

import base64
import re
from dataclasses import replace

from sicfile.errors import UnusablePictureError
from stereocodec.formats import jpeg, pictures
from stereocodec.formats.frame import Frame, SizeCheck, library_errors

_IMAGE = "http://ns.google.com/photos/1.0/image/"
_PANORAMA = b"http://ns.google.com/photos/1.0/panorama/"
_DEPTH_MAP = b"http://ns.google.com/photos/1.0/depthmap/"


def holds_views(data: bytes) -> bool:
    packet = jpeg.main_xmp(data)
    # Portrait modes keep the unblurred picture in the same property, beside a depth map.
    return _IMAGE.encode() in packet and (_PANORAMA in packet or _DEPTH_MAP not in packet)


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    """Both views. The right one leaves the left one's XMP, so that it is not stored twice."""
    try:
        packet = jpeg.whole_xmp(data)
        text = packet.take(_IMAGE, "Data")
        if not text:
            raise UnusablePictureError("its XMP holds no picture")
    except UnusablePictureError as error:
        raise UnusablePictureError(
            f"is a VR180 photograph whose right view is lost: {error}; use the original"
        ) from None
    packet.take(_IMAGE, "Mime")
    with library_errors("the right view in its XMP is damaged"):
        digits = re.sub(r"[^A-Za-z0-9+/]", "", text)
        embedded = base64.b64decode(digits + "==")  # Google's cameras leave out the padding
        right = pictures.identify(embedded).decode(embedded, check_size)
    left = pictures.decode(data, check_size)
    if not right.metadata.icc_profile and right.is_grey == left.is_grey:
        profile = left.metadata.icc_profile  # one camera took both
        right = replace(right, metadata=replace(right.metadata, icc_profile=profile))
    return replace(left, metadata=replace(left.metadata, xmp=packet.to_bytes())), right
