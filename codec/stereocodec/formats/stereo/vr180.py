"""VR180 and Cardboard photographs: a JPEG of the left view, with the right view in its XMP."""

import base64
import re
from dataclasses import replace

from sicfile.errors import UnusablePictureError
from stereocodec.formats import pictures
from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.metadata import xmp
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.projection import panorama
from stereocodec.formats.stereo import mpo
from stereocodec.runtime.notices import notify

_IMAGE_PREFIX = re.compile(rb"""xmlns:([\w.-]{1,40})\s?=\s?["']""" + re.escape(xmp.IMAGE.encode()))
_DAMAGED = "the right view in its XMP is damaged"


def holds_views(data: bytes, any_size: bool = False) -> bool:
    """Judged by the text alone, so that a damaged photograph is still known for what it is."""
    text = b"".join(payload for _, payload in jpeg.find(data, jpeg.APP1, b"http://ns.adobe.com/"))
    prefix = _IMAGE_PREFIX.search(text)
    if not prefix or not any(prefix[1] + name in text for name in (b":Mime", b":Data")):
        return False
    # Portrait modes keep the unblurred picture in the same property, beside a depth map.
    return xmp.PANORAMA.encode() in text or xmp.DEPTH_MAP.encode() not in text


def streams(data: bytes) -> tuple[bytes, bytes]:
    return data, _opened(data)[1]


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    """Both views. The right one leaves the left one's XMP, so that it is not stored twice."""
    packet, embedded = _opened(data)
    with library_errors(_DAMAGED):
        right = pictures.checked(pictures.identify(embedded).decode(embedded, check_size))
    left = pictures.decode(data, check_size).omitting(*mpo.beside(data, starts=[0]))
    if not right.metadata.icc_profile and right.is_grey == left.is_grey:
        profile = left.metadata.icc_profile  # one camera took both
        right = replace(right, metadata=replace(right.metadata, icc_profile=profile))
    return left.with_xmp(packet.to_bytes()), right


def _opened(data: bytes) -> tuple[xmp.Packet, bytes]:
    """The XMP without the right view, and that view's file."""
    try:
        packet = jpeg.whole_xmp(data)
        text = packet.take(xmp.IMAGE, "Data")
        if not text:
            raise UnusablePictureError("its XMP holds no picture")
    except UnusablePictureError as error:
        raise UnusablePictureError(
            f"is a VR180 photograph whose right view is lost: {error}; use the original"
        ) from None
    packet.take(xmp.IMAGE, "Mime")
    with library_errors(_DAMAGED):
        digits = re.sub(r"[^A-Za-z0-9+/]", "", text)
        return packet, base64.b64decode(digits + "==")  # Google's cameras leave out the padding


def encode(left: Frame, right: Frame, quality: int) -> bytes:
    """Headsets look for the panorama tags in the left view. After a swap, the right has them."""
    data = left.metadata.xmp
    if not panorama.tags(data):
        data = panorama.with_tags(data, panorama.tags(right.metadata.xmp))
    packet = xmp.Packet(panorama.completed(data, left.size))
    if packet.remove(lambda name: name[0] == xmp.IMAGE):
        notify(
            "VR180 output loses the picture in the left view's XMP: the right view takes its place"
        )
    packet.prune()
    text = base64.b64encode(jpeg.encode(right, quality)).decode()
    packet.add(xmp.IMAGE, "GImage", {"Mime": "image/jpeg", "Data": text})
    return jpeg.encode(left.with_xmp(packet.to_bytes()), quality)
