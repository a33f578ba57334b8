"""Between a HEIF picture's properties and a view's extras."""

import struct
from collections.abc import Collection, Iterator

from sicfile.extras import Extra, Extras
from stereocodec.formats import omissions
from stereocodec.formats.metadata import boxes, colour, resolution
from stereocodec.formats.metadata.heif import Heif, Property
from stereocodec.pair import Metadata

HELD = frozenset(
    {
        Extra.COLOUR_SPACE,
        Extra.MASTERING_DISPLAY,
        Extra.LIGHT_LEVEL,
        Extra.SOURCE_DEPTH,
        Extra.HEIF_PROPERTIES,
    }
)

XMP_TYPE = b"application/rdf+xml"
BT601 = 6
"""The matrix between RGB and YCbCr that libheif and libavif use unless they are told another."""

# These describe the coded picture, or become extras of their own.
_NOT_CARRIED = {
    *(b"ispe", b"pixi", b"hvcC", b"av1C", b"a1op", b"a1lx", b"lsel", b"auxC", b"rloc"),
    *(b"irot", b"imir", b"clap", b"colr", b"mdcv", b"clli", b"pasp", b"free"),
}
_MOST_CARRIED = 64  # a picture can have 255 properties in all
_PICTURES = (b"hvc1", b"av01", b"grid", b"iden", b"iovl", b"jpeg")
_ALPHA = (b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")
_NIT = 10_000  # PNG's light levels are in these parts of HEIF's


def extras(file: Heif, number: int) -> Extras:
    """Those of one picture. A grid may leave it to its tiles to state the colour."""
    tiles = [link.members for link in file.references if link[:2] == (b"dimg", number)]
    own = file.boxes_of(number)
    found = own + (file.boxes_of(tiles[0][0]) if tiles and tiles[0] else [])
    items = {Extra.HEIF_PROPERTIES: carried(file, number)}
    if len(codes := boxes.find(found, b"colr", b"nclx")) >= 4:
        items |= colour.item(*struct.unpack_from(">HH", codes))
    if len(display := boxes.find(found, b"mdcv")) == 24:  # green comes first here, red in PNG
        items[Extra.MASTERING_DISPLAY] = display[8:12] + display[:8] + display[12:]
    if len(light := boxes.find(found, b"clli")) == 4:
        most, mean = struct.unpack(">HH", light)
        items[Extra.LIGHT_LEVEL] = struct.pack(">II", most * _NIT, mean * _NIT)
    if len(spacing := boxes.find(own, b"pasp")) == 8:
        across, down = struct.unpack(">II", spacing)
        items |= resolution.item(down, across, resolution.NO_UNIT)
    return items


def carried(file: Heif, number: int) -> bytes:
    """The properties of a picture or a group that travel as they are, such as camera matrices."""
    return boxes.join(
        box
        for box, essential in file.properties[number]
        if not essential and box[0] not in _NOT_CARRIED
    )


def add_carried(file: Heif, number: int, item: bytes) -> None:
    """The inverse of `carried`."""
    found = [Property(box) for box in boxes.split(item) if box[0] not in _NOT_CARRIED]
    _add(file, number, found[:_MOST_CARRIED])


def add_extras(file: Heif, number: int, metadata: Metadata) -> None:
    """The inverse of `extras`."""
    items, added = metadata.extras, []
    if codes := colour.codes(metadata):
        old = boxes.find(file.boxes_of(number), b"colr", b"nclx")
        matrix_and_range = old[4:] or struct.pack(">HB", BT601, 0x80)
        stale = (b"colr", b"nclx" + old)
        file.properties[number] = [each for each in file.properties[number] if each.box != stale]
        added.append((b"colr", b"nclx" + struct.pack(">HH", *codes) + matrix_and_range))
    if display := items.get(Extra.MASTERING_DISPLAY):
        added.append((b"mdcv", display[4:12] + display[:4] + display[12:]))
    if light := items.get(Extra.LIGHT_LEVEL):
        nits = (min(round(level / _NIT), 0xFFFF) for level in struct.unpack(">II", light))
        added.append((b"clli", struct.pack(">HH", *nits)))
    if (stated := resolution.of(metadata)) and stated.x != stated.y:
        added.append((b"pasp", struct.pack(">II", *reversed(stated.whole(0xFFFFFFFF)))))
    _add(file, number, list(map(Property, added)))
    add_carried(file, number, items.get(Extra.HEIF_PROPERTIES, b""))


def add_profile(file: Heif, number: int, profile: bytes) -> None:
    _add(file, number, [Property((b"colr", b"prof" + profile))])


def _add(file: Heif, number: int, added: list[Property]) -> None:
    """What describes a picture must come before what turns or cuts it."""
    together = file.properties[number] + added
    together.sort(key=lambda each: each.box[0] in (b"clap", b"irot", b"imir"))
    file.properties[number] = together


def padded_size(file: Heif, number: int) -> tuple[int, int] | None:
    """The coded width and height of a picture that is cut for display, and not turned."""
    found = dict(file.boxes_of(number))
    if b"clap" not in found or any(found.get(b"irot", b"")) or len(found.get(b"ispe", b"")) != 12:
        return None
    width, height = struct.unpack(">4xII", found[b"ispe"])
    return (width, height) if width and height else None


def main_pictures(file: Heif) -> list[int]:
    """The pictures that are no part, thumbnail or map of another."""
    serving = {link.number for link in file.references if link.kind in (b"auxl", b"thmb")}
    serving |= {tile for link in file.references if link.kind == b"dimg" for tile in link.members}
    return [n for n, item in file.items.items() if item.kind in _PICTURES and n not in serving]


def beside(file: Heif, taken: Collection[int]) -> Iterator[str]:
    """What a file holds beside the pictures that are `taken`."""
    if {*main_pictures(file)} - {*taken}:
        yield omissions.FURTHER_PICTURES
    if any(link.kind == b"thmb" for link in file.references):
        yield omissions.PREVIEWS
    for number, item in file.items.items():
        role = boxes.find(file.boxes_of(number), b"auxC")[4:]
        if item.kind == b"tmap" or b"gainmap" in role.lower():
            yield omissions.GAIN_MAP
        elif role and not role.startswith(_ALPHA):
            yield omissions.MAPS
        elif item.kind not in (*_PICTURES, b"Exif") and XMP_TYPE not in item.details:
            yield omissions.OTHER_METADATA
