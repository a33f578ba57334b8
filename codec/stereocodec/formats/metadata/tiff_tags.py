"""Between the tags of a TIFF page and a view's metadata.

A TIFF mixes its EXIF with the tags that lay out its pixels. All that is neither those nor a block
of its own counts as EXIF.
"""

import struct
from collections.abc import Collection
from fractions import Fraction

from PIL.ExifTags import Base as Tag

from sicfile.extras import Extra, Extras
from stereocodec.formats import omissions
from stereocodec.formats.metadata import colour, directory, exif, iptc, resolution
from stereocodec.formats.metadata.directory import BYTE, LONG, RATIONAL, SHORT, UNDEFINED, Field
from stereocodec.formats.metadata.tag_tree import DETAILS, GPS, INTEROPERABILITY, TagTree
from stereocodec.pair import Metadata
from stereocodec.pipeline.meaning import with_extras
from stereocodec.runtime.notices import notify

HELD = frozenset({Extra.RESOLUTION, Extra.IPTC, Extra.PHOTOSHOP, Extra.GEOTIFF})

_IPTC, _PHOTOSHOP, _LAYERS, _SIGNATURE = 33723, 34377, 37724, 52545
_BLOCKS = {Tag.XMLPacket, Tag.InterColorProfile, _IPTC, _PHOTOSHOP}
_GEOTIFF = {33550, 33920, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50844, 50908, 50909}
_RESOLUTION = {Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit}
_LAYOUT = {
    *range(254, 267),  # the kind of page, its size, samples, compression and order of bits
    *(273, 277, 278, 279, 284, 288, 289, 292, 293, 317, 320),  # strips and their coding; palette
    *range(322, 340),  # tiles, further directories, inks and the kinds of sample
    *(347, *range(512, 522), *range(529, 533)),  # JPEG and YCbCr
    *(32995, 32996, 32997, 32998, 50674, 50838, 50839),  # of SGI, LERC and ImageJ
}
_LOST = {_LAYERS: omissions.LAYERS, _SIGNATURE: omissions.SIGNATURE}
_NOT_EXIF = _LAYOUT | _BLOCKS | _GEOTIFF | _LOST.keys()
_BOILERPLATE = (Tag.Software, directory.ASCII, b"tifffile.py\0")


def read(
    data: bytes, start: int, unwanted: Collection[int], size: tuple[int, int]
) -> tuple[Metadata, list[str]]:
    """The metadata of the page whose directory is at `start`, and what is left out."""
    tree = TagTree.read(data, start, skipped={*unwanted, *_LAYOUT})
    fields, lost = tree.fields, [thing for tag, thing in _LOST.items() if tag in tree.fields]

    def block(tag: int) -> bytes:
        """Some writers type a block as numbers, though its bytes are in no byte order."""
        return directory.value_in(fields[tag], tree.order) if tag in fields else b""

    extras = {**iptc.items(block(_PHOTOSHOP)), **_resolution(fields)}
    extras[Extra.IPTC] = block(_IPTC) or extras.get(Extra.IPTC, b"")
    if places := [field for tag, field in fields.items() if tag in _GEOTIFF]:
        extras[Extra.GEOTIFF] = directory.build(places)
    described = tree.without(_NOT_EXIF)
    own = described.without(_RESOLUTION)
    stored = bytearray()
    if own.children or any(field != _BOILERPLATE for field in own.fields.values()):
        described = _fit_for_jpeg(described, size)
        stored += directory.header(tree.order)
        directory.link(stored, 4, described.append_to(stored, exif.ROOM))
        lost += [omissions.MAKER_NOTES] if described.loses_notes(8, exif.ROOM) else []
    lost += [omissions.DAMAGED_EXIF] if tree.is_damaged else []
    metadata = Metadata(bytes(stored), block(Tag.XMLPacket), block(Tag.InterColorProfile))
    return with_extras(metadata, extras), lost


def write(metadata: Metadata, order: str) -> TagTree:
    """The tags of a page in a file of this byte order, but for those that lay out its pixels."""
    tree = TagTree.read(metadata.exif).without(_NOT_EXIF)
    if metadata.exif and tree.is_damaged:
        notify("the EXIF is damaged, and what cannot be read of it is left out")
    if details := tree.children.get(DETAILS):
        mandatory = exif.mandatory_details(is_srgb=not any(colour.statements(metadata)))
        tree.children[DETAILS] = details.without(exif.OF_JPEG_ONLY).defaulting(mandatory)
        details.children.pop(INTEROPERABILITY, None)
    if (place := tree.children.get(GPS)) and place.fields:
        tree.children[GPS] = place.defaulting([exif.GPS_VERSION])
    extras = metadata.extras
    places = TagTree.read(extras.get(Extra.GEOTIFF, b"")).fields
    fields = [field for tag, field in places.items() if tag in _GEOTIFF]
    if stated := resolution.of(metadata):
        fields += exif.resolution_fields(stated)
    records = extras.get(Extra.IPTC, b"")
    as_numbers = (_IPTC, LONG, records + bytes(-len(records) % 4))  # as Photoshop has it
    fields += [
        (Tag.XMLPacket, BYTE, metadata.xmp),
        (Tag.InterColorProfile, UNDEFINED, metadata.icc_profile),
        (_IPTC, LONG, directory.value_in(as_numbers, order)),
        (_PHOTOSHOP, BYTE, extras.get(Extra.PHOTOSHOP, b"")),
    ]
    return _with_resolution(tree.adding([field for field in fields if field[2]]))


def _fit_for_jpeg(tree: TagTree, size: tuple[int, int]) -> TagTree:
    """Add what EXIF must have in a JPEG and does not have in a TIFF. `write` removes it again."""
    if details := tree.children.get(DETAILS):
        tree.children[DETAILS] = details.adding(exif.jpeg_details(*size))
    return _with_resolution(tree).adding([exif.CENTRED_CHROMA])


def _with_resolution(tree: TagTree) -> TagTree:
    """Its tags are mandatory."""
    if Tag.XResolution not in tree.fields or Tag.YResolution not in tree.fields:
        return tree.adding(exif.resolution_fields(resolution.UNKNOWN))
    return tree.defaulting([(Tag.ResolutionUnit, SHORT, resolution.INCH.to_bytes(2))])


def _resolution(fields: dict[int, Field]) -> Extras:
    ratios = [fields.get(tag, (0, 0, b"")) for tag in (Tag.XResolution, Tag.YResolution)]
    if any(kind != RATIONAL or len(value) != 8 or not any(value[4:]) for _, kind, value in ratios):
        return {}
    x, y = (Fraction(*struct.unpack(">II", value)) for _, _, value in ratios)
    _, _, unit = fields.get(Tag.ResolutionUnit, (0, SHORT, bytes([resolution.INCH])))
    return resolution.item(x, y, int.from_bytes(unit))
