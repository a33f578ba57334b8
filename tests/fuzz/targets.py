"""What is fuzzed. A target may raise StereoCodecError; anything else is a finding."""

import base64
import io
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from forgery import forge, with_sections
from fuzz import jpeg_targets, picture_targets, tile_targets
from make_vectors import FOLDER
from PIL import Image
from synthetic import shifted_pair

import stereocodec
from sicfile import container
from sicfile.fields import Cursor
from sicfile.header import SCHEMES, Header
from sicfile.sections import TYPES
from sicfile.source import Record, SourceFile
from stereocodec import Metadata, StereoCodecError, StereoPair
from stereocodec.formats.pairs import to_pair
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.reading import decode_views
from stereocodec.pipeline.metadata import decode_metadata, encode_metadata

MAX_PIXELS = 96 * 96  # small, for many runs a second

# Sections are parted by a mark and not by lengths, so that a payload can grow and shrink freely.
MARK = b"|SECTION|"

XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:GImage="http://ns.google.com/photos/1.0/image/"
 xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmlns:tiff="http://ns.adobe.com/tiff/1.0/"
 tiff:Orientation="6" GImage:Mime="image/jpeg" {}>{}</rdf:Description></rdf:RDF></x:xmpmeta>"""
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
EXTENSION_PREFIX = b"http://ns.adobe.com/xmp/extension/\0"


class Target(NamedTuple):
    run: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


def vectors():
    return [path.read_bytes() for path in sorted(FOLDER.glob("*/*.sic"))]


def parse_container(data):
    """As a file, as a header with a right checksum, and as a section of metadata."""
    with suppress(StereoCodecError):
        container.salvage(data)
    with suppress(StereoCodecError):
        container.salvage(forge(data))
    decode_metadata({"metadata": data}, "predictive")


def container_seeds():
    files = [data for data in vectors() if len(data) < 600]
    headers = [data[6 : 6 + data[5]] for data in files if len(data) > 6]
    return [*files, *headers, *encode_metadata(Metadata(b"a", b"b"), Metadata(b"a")).values()]


def decode_payloads(scheme, data):
    """Repair the checksums, so that the scheme's decoder is reached."""
    fields, *parts = data.split(MARK)
    header = replace(Header.read(Cursor(fields, "the header")), scheme=scheme)
    file = forge(header.pack(), [(part[0], part[1:]) for part in parts if part])
    if len(data) % 8 == 0:
        stereocodec.salvage(file[:-5], max_pixels=MAX_PIXELS)
    elif len(data) % 8 == 1 and scheme == "vls":
        file = stereocodec.truncate(file, header.bpp(len(file)) / 2, max_pixels=MAX_PIXELS)
    elif len(data) % 8 == 1 and scheme == "jpeg":
        stereocodec.restore(file, max_pixels=MAX_PIXELS)
    elif len(data) % 8 == 2 and scheme == "jpeg":
        stereocodec.preview(file, 8, max_pixels=MAX_PIXELS)
    pair = stereocodec.decode(file, max_pixels=MAX_PIXELS)
    for view in (pair.left, pair.right):
        assert view.shape[:2] == (header.height, header.width)
        assert view.max() < 2**header.bit_depth


def payload_seeds(scheme):
    seeds = []
    golden = (path.read_bytes() for path in sorted(FOLDER.glob("valid/*.sic")))
    for data in jpeg_targets.coded_files() if scheme == "jpeg" else golden:
        contents = container.unpack(data)
        header = contents.header
        if header.scheme == scheme and header.width * header.height <= MAX_PIXELS:
            parts = [bytes([TYPES[name]]) + payload for name, payload in contents.sections.items()]
            seeds.append(MARK.join([header.pack(), *parts]))
    return seeds


def read_stereo_file(suffix, data):
    to_pair(*decode_views(data, suffix, max_pixels=MAX_PIXELS), True)


def written_files(suffix, layouts):
    exif = Image.Exif()
    exif[0x0112] = 6
    metadata = Metadata(exif.tobytes(), XMP.format("", "").encode(), b"profile")
    views = shifted_pair(8, 8)[:2]
    files = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"pair{suffix}")
        for pair in (StereoPair(*views), StereoPair(*views, None, metadata, metadata)):
            for layout in layouts:
                stereocodec.write(pair, path, layout=layout)
                files.append(path.read_bytes())
    return files


@cache
def small_jpeg():
    output = io.BytesIO()
    Image.new("L", (8, 8)).save(output, "JPEG", optimize=True)
    return output.getvalue()


def read_xmp(data):
    """A VR180 photograph, from its main packet and the pieces of its extension."""
    main, *pieces = data.split(MARK)
    payloads = [XMP_PREFIX + main, *(EXTENSION_PREFIX + piece for piece in pieces)]
    segments = b"".join(jpeg.segment(jpeg.APP1, payload[:65000]) for payload in payloads)
    read_stereo_file(".jpg", jpeg.insert(small_jpeg(), segments))


def xmp_seeds():
    text, digest = base64.b64encode(small_jpeg()).decode(), "0" * 32
    attribute = XMP.format(f'GImage:Data="{text}"', "").encode()
    element = XMP.format("", f"<GImage:Data>{text}</GImage:Data>").encode()
    pointer = XMP.format(f'xmpNote:HasExtendedXMP="{digest}"', "").encode()
    pieces = [
        digest.encode() + len(attribute).to_bytes(4) + at.to_bytes(4) + attribute[at : at + 400]
        for at in range(0, len(attribute), 400)
    ]
    return [attribute, element, MARK.join([pointer, *pieces])]


def restore_by_record(record):
    """A stranger's names, form and times, on a sound pair."""
    for name in stereocodec.restore(with_sections(small_file(), source=record)):
        assert not {"", ".", ".."} & {*name.split("/")} and "\\" not in name


@cache
def small_file():
    return stereocodec.encode(*shifted_pair(8, 8)[:2], lossless=True, scheme="independent")


def record_seeds():
    files = tuple(SourceFile(bytes([side]) * 8, f"a/{side}/b.png", side) for side in (0, 1))
    forms = {"png,tif swap": files, "jps tb-half": files[:1], "mpo": (SourceFile(bytes(8)),)}
    return [Record(sources, form, True, 1).pack() for form, sources in forms.items()]


TARGETS = {
    "record": Target(restore_by_record, record_seeds),
    "container": Target(parse_container, container_seeds),
    **{
        scheme: Target(partial(decode_payloads, scheme), partial(payload_seeds, scheme))
        for scheme in SCHEMES
    },
    "tiles": Target(tile_targets.decode_parts, tile_targets.tile_seeds),
    "jpeg-syntax": Target(jpeg_targets.parse_and_write, jpeg_targets.syntax_seeds),
    "jpeg-source": Target(jpeg_targets.keep_source, jpeg_targets.source_seeds),
    "jpeg-edits": Target(jpeg_targets.undo_edits, jpeg_targets.edits_seeds),
    "mpo": Target(partial(read_stereo_file, ".mpo"), partial(written_files, ".mpo", [None])),
    "jps": Target(
        partial(read_stereo_file, ".jps"), partial(written_files, ".jps", ["rl", "tb-half"])
    ),
    "xmp": Target(read_xmp, xmp_seeds),
    "pictures": Target(picture_targets.read_picture, picture_targets.picture_seeds),
    "heif": Target(picture_targets.read_heif, picture_targets.heif_seeds),
    "extras": Target(picture_targets.write_extras, picture_targets.extras_seeds),
    "projection": Target(picture_targets.reframe, picture_targets.projection_seeds),
}


def accepts(name, data):
    """Run a target, and say whether it took the input as valid."""
    try:
        TARGETS[name].run(data)
    except StereoCodecError:
        return False
    return True
