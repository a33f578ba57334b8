"""VR180 and Cardboard photographs: a JPEG of the left view, with the right view in its XMP."""

import base64
import re
from dataclasses import replace

from sicfile.errors import UnusablePictureError
from stereocodec.formats import pictures
from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.pictures import jpeg

_IMAGE = "http://ns.google.com/photos/1.0/image/"
_IMAGE_PREFIX = re.compile(rb"""xmlns:([\w.-]{1,40})\s?=\s?["']""" + re.escape(_IMAGE.encode()))
_PANORAMA = b"http://ns.google.com/photos/1.0/panorama/"
_DEPTH_MAP = b"http://ns.google.com/photos/1.0/depthmap/"


def holds_views(data: bytes) -> bool:
    """Judged by the text alone, so that a damaged photograph is still known for what it is."""
    text = b"".join(payload for _, payload in jpeg.find(data, jpeg.APP1, b"http://ns.adobe.com/"))
    prefix = _IMAGE_PREFIX.search(text)
    if not prefix or not any(prefix[1] + name in text for name in (b":Mime", b":Data")):
        return False
    # Portrait modes keep the unblurred picture in the same property, beside a depth map.
    return _PANORAMA in text or _DEPTH_MAP not in text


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
