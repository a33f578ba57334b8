"""The parsers of what picture files say, and the writers that get it back from a .sic file."""

import io
from contextlib import suppress
from functools import cache

import numpy as np
import stereo_files
from PIL import Image
from synthetic import shifted_pair

from sicfile.extras import LENGTHS, Extra, join_parts, unpack_extras
from sicfile.fields import deflate, varint
from stereocodec import Metadata, StereoCodecError, StereoPair
from stereocodec.formats import Form, dump, load
from stereocodec.formats.adapting import Adaptation, adapted
from stereocodec.formats.form import SPATIAL
from stereocodec.formats.frame import Frame, library_errors
from stereocodec.formats.metadata import directory, exif, heif_properties, resolution
from stereocodec.formats.metadata.heif import Heif

MAX_PIXELS = 96 * 96
FORMS = ("png lr", "mpo", "joined", "tif stereo", "jp2 lr", "ppm lr", "bmp lr", "jpg stereo")
PROJECTIONS = (Extra.HEIF_PROPERTIES, Extra.MPO_ATTRIBUTES, Extra.GEOTIFF)


@cache
def talkative_pair():
    extras = {kind: bytes([1]) * length for kind, length in LENGTHS.items() if kind >= 0x20}
    extras |= resolution.item(300, 200, resolution.INCH) | {
        Extra.COMMENTS: join_parts([b"a comment"]),
        Extra.IPTC: b"\x1c\2\x78\0\1a",
        Extra.PHOTOSHOP: b"8BIM\4\x0a\0\0\0\0\0\1\1\0",
        Extra.GEOTIFF: directory.build([(33550, 12, bytes(24))]),
        Extra.PNG_TEXT: join_parts([b"tEXtTitle\0a"]),
        Extra.PNG_CHUNKS: join_parts([b"sBIT\5\6\5", b"bKGD" + bytes(6)]),
        Extra.JPEG_SEGMENTS: join_parts([b"\xe5private"]),
        Extra.JP2_BOXES: b"\0\0\0\x0cxml <a/>",
        Extra.MPO_ATTRIBUTES: directory.build([(0xB206, 5, b"\0\0\0\1" * 2)]),
        Extra.HEIF_PROPERTIES: b"\0\0\0\x0ccmex\0\0\0\0",
        Extra.BANDS: b"\1\0\0",
    }
    tags = Image.Exif()
    tags.get_ifd(0x8769)[0x927C] = b"makers' notes"
    metadata = Metadata(tags.tobytes(), extras=extras)
    return StereoPair(*shifted_pair(8, 8)[:2], None, metadata, metadata)


def write_extras(data):
    """Whatever items a file holds, every format can be written."""
    left, right = unpack_extras({"extras": varint(len(data)) + deflate(data)})
    views = talkative_pair().left, talkative_pair().right
    pair = StereoPair(*views, None, Metadata(extras=left), Metadata(extras=right))
    dump(pair, Form.parse(FORMS[len(data) % len(FORMS)]))


def extras_seeds():
    extras = talkative_pair().left_metadata.extras
    items = [bytes([kind, 3]) + varint(len(value)) + value for kind, value in extras.items()]
    return [b"".join(items), *items]


def reframe(data):
    """Whatever says where the pixels lie, they can be cut and shrunk. The first byte says what."""
    if not 0 < int.from_bytes(data[:1]) <= len(PROJECTIONS) + 2:
        raise StereoCodecError("no such block")
    blocks = [b""] * (len(PROJECTIONS) + 2)
    blocks[data[0] - 1] = data[1:]
    extras = {kind: block for kind, block in zip(PROJECTIONS, blocks[2:], strict=True) if block}
    view = Frame(talkative_pair().left, Metadata(*blocks[:2], extras=extras))
    adapted((view, view), Adaptation(fit=(4, 4), converge=1, strip=True), SPATIAL)


def projection_seeds():
    ratio = b"\0\0\0\6\0\0\0\1"
    details = [(0x920A, 5, ratio), (0x9214, 3, bytes(8)), (0xA20E, 5, ratio), (0xA405, 3, b"\0\1")]
    numbers = {33550: 3, 33922: 6, 34264: 16, 50844: 92}
    blocks = [
        exif.build([], details),
        stereo_files.xmp(stereo_files.panorama(16, 16)),
        b"\0\0\0\x20cmin\0\0\4\1" + b"\0\0\0\x08" * 5 + b"\0\0\0\x0cdadj\0\0\1\0",
        directory.build([(0xB206, 5, ratio)]),
        directory.build([(tag, 12, bytes(8 * count)) for tag, count in numbers.items()]),
    ]
    return [bytes([number]) + block for number, block in enumerate(blocks, 1)]


def read_picture(data):
    """As one view of two, and as a file that may hold both."""
    with suppress(StereoCodecError):
        load([("both", data)], pad=True, max_pixels=MAX_PIXELS)
    load([("left", data), ("right", data)], max_pixels=MAX_PIXELS)


def picture_seeds():
    return [dump(talkative_pair(), Form.parse(form))[0] for form in FORMS]


def read_heif(data):
    """The structure alone: the coded pictures are the libraries' concern."""
    with library_errors("is damaged"):
        file = Heif(data)
    heif_properties.extras(file, file.primary)
    list(heif_properties.beside(file, [file.primary]))


def heif_seeds():
    output = io.BytesIO()
    Image.fromarray(np.zeros((8, 8, 4), np.uint8)).save(output, "AVIF")
    return [output.getvalue(), *dump(talkative_pair(), Form.parse("avif lr"))]
