"""IPTC records, and the list of Photoshop's resources that usually holds them."""

from collections.abc import Iterator

from sicfile.extras import Extra, Extras
from stereocodec.pair import Metadata

_SIGNATURE = b"8BIM"
_IPTC = 0x0404
_COPIES = (0x0409, 0x040C, 0x040F, 0x0422, 0x0424)  # two thumbnails, the profile, EXIF and XMP


def items(resources: bytes) -> Extras:
    """The records, and the other resources. Some writers give bare records in place of a list."""
    if resources.startswith(b"\x1c"):
        return {Extra.IPTC: resources}
    records, others = b"", []
    for number, whole, content in _resources(resources):
        if number == _IPTC:
            records = records or content
        elif number not in _COPIES:
            others.append(whole)
    return {Extra.IPTC: records, Extra.PHOTOSHOP: b"".join(others)}


def resources(metadata: Metadata) -> bytes:
    """The inverse of `items`."""
    others = metadata.extras.get(Extra.PHOTOSHOP, b"")
    if records := metadata.extras.get(Extra.IPTC):
        head = _SIGNATURE + _IPTC.to_bytes(2) + b"\0\0" + len(records).to_bytes(4)
        return head + records + bytes(len(records) % 2) + others
    return others


def _resources(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The number of each, all of it, and its content. Name and content are padded to even sizes."""
    position = 0
    while data.startswith(_SIGNATURE, position) and position + 12 <= len(data):
        start = position + 6 + ((data[position + 6] + 2) & ~1) + 4
        length = int.from_bytes(data[start - 4 : start])
        if start + length > len(data):
            return
        whole = data[position : start + length] + bytes(length % 2)
        yield int.from_bytes(whole[4:6]), whole, data[start : start + length]
        position += len(whole)
