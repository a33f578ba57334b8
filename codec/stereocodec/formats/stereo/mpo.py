"""MPO, the multi-picture format of stereo cameras (CIPA DC-007): JPEG frames and their index."""

import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from sicfile.errors import UnusablePictureError
from sicfile.extras import Extra, Extras
from stereocodec.formats import omissions
from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.metadata import directory, exif, resolution
from stereocodec.formats.metadata.directory import (
    LONG,
    RATIONAL,
    SIGNED_RATIONAL,
    UNDEFINED,
    Directory,
)
from stereocodec.formats.metadata.tag_tree import TagTree
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.stereo.layout import are_alike
from stereocodec.formats.stereo.portrait import is_portrait
from stereocodec.pair import Metadata
from stereocodec.pipeline.meaning import with_extras
from stereocodec.runtime.notices import notify

_PREFIX = b"MPF\0"
_VERSION, _FRAME_COUNT, _ENTRIES = 0xB000, 0xB001, 0xB002
_VIEW_NUMBER, _BASE_VIEW, _CONVERGENCE, _BASELINE = 0xB101, 0xB204, 0xB205, 0xB206
_ENTRY = "III4x"  # flags and type, length, position from the index's own TIFF header
_REPRESENTATIVE = 1 << 29
_UNKNOWN_RATIO = b"\xff" * 8
_PLACE = range(_BASE_VIEW, 0xB20E)  # the tags from the base view to the angle of roll
_UNKNOWN_PLACE: list[directory.Field] = [
    (_BASE_VIEW, LONG, (1).to_bytes(4)),
    (_CONVERGENCE, SIGNED_RATIONAL, _UNKNOWN_RATIO),
    (_BASELINE, RATIONAL, _UNKNOWN_RATIO),
]

_DISPARITY, _PANORAMA, _GAIN_MAP = 0x020002, 0x020001, 0x050000
_PREVIEWS = range(0x010000, 0x020000)
_GAIN_MAP_SIGNS = (b"hdr-gain-map", b"hdrgainmap", b"urn:iso:std:iso:ts:21496")
_OMISSIONS = {"a preview": omissions.PREVIEWS, "an HDR gain map": omissions.GAIN_MAP}

_MAX_FRAMES = 32  # bounds the work that a hostile index can ask for; cameras write at most 15


@dataclass(frozen=True)
class _Entry:
    """A line of the index. `number` counts from 1."""

    number: int
    kind: int
    start: int

    def is_in(self, data: bytes) -> bool:
        return data.startswith(jpeg.START, self.start) and (self.number == 1 or self.start > 0)

    def content(self, data: bytes) -> bytes:
        """The frame and all that follows it, since editors leave the lengths stale."""
        return data[self.start :] if self.is_in(data) else b""


def holds_views(data: bytes, any_size: bool = False) -> bool:
    return len(_views(data, any_size)) >= 2


def streams(data: bytes) -> tuple[bytes, bytes]:
    left, right, *_ = _views_from_the_left(data)
    return left.content(data), right.content(data)


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    left, right, *others = _views_from_the_left(data)
    if others:
        kind = "of the views in an MPO, the two leftmost are taken"
        notify(f"the MPO holds {len(others) + 2} views; the two leftmost are taken", kind)

    def decode(entry: _Entry) -> Frame:
        stream = entry.content(data)
        with library_errors(f"its frame {entry.number} is damaged"):
            return jpeg.decode(stream, check_size).noting(_attributes_item(stream))

    lost = beside(data, [entry.start for entry in (left, right, *others)])
    return decode(left).omitting(*lost), decode(right)


def beside(data: bytes, starts: Collection[int]) -> Iterator[str]:
    """What a JPEG file holds beside the pictures at some positions."""
    present = [entry for entry in _index(data) if entry.content(data)]
    for entry in present:
        if entry.start not in starts:
            yield _OMISSIONS.get(_purpose(entry, data, False) or "", omissions.FURTHER_PICTURES)
    rest = data[jpeg.end(data, max([*starts, *(entry.start for entry in present)])) :]
    if len(rest := rest.strip(jpeg.PADDING)) > jpeg.STRAY_BYTES:
        is_picture = rest.startswith(jpeg.START[1:])
        yield omissions.FURTHER_PICTURES if is_picture else omissions.TRAILER


def why_not_stereo(data: bytes) -> str | None:
    """For a file with several frames that are no pair: what the second one is."""
    entries = _index(data)
    if len(entries) < 2:
        return None
    second = entries[1]
    if second.kind not in _PREVIEWS and not second.content(data):
        return _missing(second)
    purpose = _purpose(second, data, False) or "another kind of picture"
    return (
        f"its second frame is {purpose}, not a second view; "
        "give the other view too, or --layout if this picture holds both"
    )


def _views_from_the_left(data: bytes) -> list[_Entry]:
    views = _views(data, not holds_views(data))
    for entry in views:
        if not entry.content(data):
            raise UnusablePictureError(_missing(entry))
    return sorted(views, key=lambda entry: _view_number(entry, data))


def _views(data: bytes, any_size: bool) -> list[_Entry]:
    entries = _index(data)
    typed = [entry for entry in entries if entry.kind == _DISPARITY]
    if len(typed) >= 2:
        return typed
    # Some writers, Pillow among them, give the frames of a real pair no type.
    return entries[:1] + [entry for entry in entries[1:] if not _purpose(entry, data, any_size)]


def _purpose(entry: _Entry, data: bytes, any_size: bool) -> str | None:
    """What a later frame is, if it is not a view like the first."""
    if entry.kind in _PREVIEWS:
        return "a preview"
    if entry.kind == _PANORAMA:
        return "part of a panorama"
    frame = entry.content(data)
    if entry.kind == _GAIN_MAP or is_gain_map(frame):
        return "an HDR gain map"
    shape = jpeg.shape(frame)
    if shape is None:
        return "damaged"
    if not are_alike(shape, jpeg.shape(data) or (0, 0, 0), any_size):
        return "a preview or a map, of another size or kind"
    is_doubtful = entry.kind != _DISPARITY and entry.number == 2
    return "the first with another blur" if is_doubtful and is_portrait(data, entry.start) else None


def is_gain_map(frame: bytes) -> bool:
    headers = b"".join(payload for _, _, payload in jpeg.segments(frame)).lower()
    return any(sign in headers for sign in _GAIN_MAP_SIGNS)


def _index(data: bytes) -> list[_Entry]:
    origin, index = _first_directory(data)
    table, size = index.payload(_ENTRIES), struct.calcsize(_ENTRY)
    whole = table[: min(len(table) // size, _MAX_FRAMES) * size]
    lines = enumerate(struct.iter_unpack(index.order + _ENTRY, whole), 1)
    entries = [
        _Entry(number, attributes & 0xFFFFFF, offset and origin + offset)
        for number, (attributes, _, offset) in lines
    ]
    is_true = all(entry.is_in(data) for entry in entries)
    return entries if is_true else _found_again(entries, data)


def _found_again(entries: list[_Entry], data: bytes) -> list[_Entry]:
    """An editor of metadata moves the frames, and may leave the index as it was.

    They keep their order, so each is known if all are still there.
    """
    starts = [0]
    while len(starts) < len(entries):
        starts.append(data.find(jpeg.START + b"\xff", jpeg.end(data, starts[-1])))
        if starts[-1] < 0:
            return entries
    in_file = [entries[0], *sorted(entries[1:], key=lambda entry: entry.start)]
    found = (replace(entry, start=start) for entry, start in zip(in_file, starts, strict=True))
    return sorted(found, key=lambda entry: entry.number)


def _view_number(entry: _Entry, data: bytes) -> int:
    """The place of a view from the left. In the first frame, its tags follow the index."""
    _, first = _first_directory(entry.content(data))
    return first.number(_VIEW_NUMBER) or first.following().number(_VIEW_NUMBER) or entry.number


def _first_directory(frame: bytes) -> tuple[int, Directory]:
    origin, block = next(jpeg.find(frame, jpeg.APP2, _PREFIX), (0, b""))
    return origin, Directory.first(block)


def _missing(entry: _Entry) -> str:
    return (
        f"frame {entry.number} is missing, though its index lists it; "
        "the file was cut short or edited, so use the original"
    )


def _attributes_item(frame: bytes) -> Extras:
    """What a frame's own directory says of its camera's place, if it knows anything."""
    _, first = _first_directory(frame)
    start = first.start if _ENTRIES not in first.entries else first.following().start
    fields = TagTree.read(first.block, start).fields if start else {}
    known = [each for tag, each in fields.items() if tag in _PLACE and each not in _UNKNOWN_PLACE]
    return {Extra.MPO_ATTRIBUTES: directory.build(known)} if known else {}


def encode(left: Frame, right: Frame, quality: int) -> bytes:
    """Two disparity frames, numbered from the left."""
    first, second = (_exif_jpeg(view, quality) for view in (left, right))
    version = (_VERSION, UNDEFINED, b"0100")
    second = _with_directories(second, [version, *_attributes(right, 2)])

    def indexed(length: int, origin: int) -> bytes:
        entries = struct.pack(">" + _ENTRY, _REPRESENTATIVE | _DISPARITY, length, 0)
        entries += struct.pack(">" + _ENTRY, _DISPARITY, len(second), length - origin)
        index = [version, (_FRAME_COUNT, LONG, (2).to_bytes(4)), (_ENTRIES, UNDEFINED, entries)]
        return _with_directories(first, index, _attributes(left, 1))

    draft = indexed(0, 0)  # the index states the length of the frame that holds it
    return indexed(len(draft), _first_directory(draft)[0]) + second


def _exif_jpeg(view: Frame, quality: int) -> bytes:
    """Cameras take only frames that start with EXIF and have subsampled chroma, as EXIF demands."""
    block = view.metadata.exif or jpeg.minimal_exif(view)
    frame = replace(view, metadata=replace(view.metadata, exif=block))
    if resolution.is_notable(view.metadata) and not exif.has_resolution(block):
        data = jpeg.encode(frame, quality, subsampling="4:2:2")
        _, start, jfif = next(jpeg.segments(data))
        return jpeg.insert(jpeg.START + data[start + len(jfif) :], jpeg.segment(jpeg.APP0, jfif))
    return jpeg.encode(frame.noting({Extra.RESOLUTION: b""}), quality, subsampling="4:2:2")


def _attributes(view: Frame, view_number: int) -> list[directory.Field]:
    known = TagTree.read(view.extra(Extra.MPO_ATTRIBUTES)).fields.values()
    fields = {each[0]: each for each in (*_UNKNOWN_PLACE, *known) if each[0] in _PLACE}
    return [(_VIEW_NUMBER, LONG, view_number.to_bytes(4)), *fields.values()]


def with_baseline(metadata: Metadata, millimetres: float) -> Metadata:
    """Each frame states the distance between the cameras, as those of Fujifilm's do."""
    known = TagTree.read(metadata.extras.get(Extra.MPO_ATTRIBUTES, b""))
    metres = (_BASELINE, RATIONAL, struct.pack(">II", round(1000 * millimetres), 1_000_000))
    item = directory.build(list(known.adding([metres]).fields.values()))
    return with_extras(metadata, {Extra.MPO_ATTRIBUTES: item})


def _with_directories(frame: bytes, *directories: list[directory.Field]) -> bytes:
    return jpeg.insert(frame, jpeg.segment(jpeg.APP2, _PREFIX + directory.build(*directories)))
