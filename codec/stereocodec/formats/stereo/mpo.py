"""MPO, the multi-picture format of stereo cameras (CIPA DC-007): JPEG frames and their index."""

import struct
import warnings
from dataclasses import dataclass, replace

from sicfile.errors import StereoCodecWarning, UnusablePictureError
from stereocodec.formats.frame import Frame, SizeCheck, library_errors
from stereocodec.formats.metadata import directory, exif
from stereocodec.formats.metadata.directory import (
    LONG,
    RATIONAL,
    SIGNED_RATIONAL,
    UNDEFINED,
    Directory,
)
from stereocodec.formats.pictures import jpeg

_PREFIX = b"MPF\0"
_VERSION, _FRAME_COUNT, _ENTRIES = 0xB000, 0xB001, 0xB002
_VIEW_NUMBER, _BASE_VIEW, _CONVERGENCE, _BASELINE = 0xB101, 0xB204, 0xB205, 0xB206
_ENTRY = "III4x"  # flags and type, length, position from the index's own TIFF header
_REPRESENTATIVE = 1 << 29
_UNKNOWN_RATIO = b"\xff" * 8

_DISPARITY, _PANORAMA, _GAIN_MAP = 0x020002, 0x020001, 0x050000
_PREVIEWS = range(0x010000, 0x020000)
_GAIN_MAP_SIGNS = (b"hdr-gain-map", b"hdrgainmap", b"urn:iso:std:iso:ts:21496")

_MAX_FRAMES = 32  # bounds the work that a hostile index can ask for; cameras write at most 15


@dataclass(frozen=True)
class _Entry:
    """A line of the index. `number` counts from 1."""

    number: int
    kind: int
    start: int

    def content(self, data: bytes) -> bytes:
        """The frame and all that follows it, since editors leave the lengths stale."""
        if not data.startswith(jpeg.START, self.start) or (self.number > 1 and not self.start):
            return b""
        return data[self.start :]


def holds_views(data: bytes) -> bool:
    return len(_views(data)) >= 2


def decode_views(data: bytes, check_size: SizeCheck) -> tuple[Frame, Frame]:
    views = _views(data)
    for entry in views:
        if not entry.content(data):
            raise UnusablePictureError(_missing(entry))
    views.sort(key=lambda entry: _view_number(entry, data))
    if len(views) > 2:
        message = f"the MPO holds {len(views)} views; the two leftmost are taken"
        warnings.warn(message, StereoCodecWarning, stacklevel=2)

    def decode(entry: _Entry) -> Frame:
        with library_errors(f"its frame {entry.number} is damaged"):
            return jpeg.decode(entry.content(data), check_size)

    return decode(views[0]), decode(views[1])


def why_not_stereo(data: bytes) -> str | None:
    """For a file with several frames that are no pair: what the second one is."""
    entries = _index(data)
    if len(entries) < 2:
        return None
    second = entries[1]
    if second.kind not in _PREVIEWS and not second.content(data):
        return _missing(second)
    return (
        f"its second frame is {_purpose(second, data) or 'another kind of picture'}, not a second "
        "view; give the other view too, or --layout if this picture holds both"
    )


def _views(data: bytes) -> list[_Entry]:
    entries = _index(data)
    typed = [entry for entry in entries if entry.kind == _DISPARITY]
    if len(typed) >= 2:
        return typed
    # Some writers, Pillow among them, give the frames of a real pair no type.
    return entries[:1] + [entry for entry in entries[1:] if not _purpose(entry, data)]


def _purpose(entry: _Entry, data: bytes) -> str | None:
    """What a later frame is, if it is not a view like the first."""
    if entry.kind in _PREVIEWS:
        return "a preview"
    if entry.kind == _PANORAMA:
        return "part of a panorama"
    frame = entry.content(data)
    headers = b"".join(payload for _, _, payload in jpeg.segments(frame)).lower()
    if entry.kind == _GAIN_MAP or any(sign in headers for sign in _GAIN_MAP_SIGNS):
        return "an HDR gain map"
    shape = jpeg.shape(frame)
    if shape is None:
        return "damaged"
    return None if shape == jpeg.shape(data) else "a preview or a map, of another size or kind"


def _index(data: bytes) -> list[_Entry]:
    origin, index = _first_directory(data)
    table, size = index.payload(_ENTRIES), struct.calcsize(_ENTRY)
    whole = table[: min(len(table) // size, _MAX_FRAMES) * size]
    lines = enumerate(struct.iter_unpack(index.order + _ENTRY, whole), 1)
    return [
        _Entry(number, attributes & 0xFFFFFF, offset and origin + offset)
        for number, (attributes, _, offset) in lines
    ]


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


def encode(left: Frame, right: Frame, quality: int) -> bytes:
    """Two disparity frames, numbered from the left."""
    first, second = (_exif_jpeg(view, quality) for view in (left, right))
    version = (_VERSION, UNDEFINED, b"0100")
    second = _with_directories(second, [version, *_attributes(2)])

    def indexed(length: int, origin: int) -> bytes:
        entries = struct.pack(">" + _ENTRY, _REPRESENTATIVE | _DISPARITY, length, 0)
        entries += struct.pack(">" + _ENTRY, _DISPARITY, len(second), length - origin)
        index = [version, (_FRAME_COUNT, LONG, (2).to_bytes(4)), (_ENTRIES, UNDEFINED, entries)]
        return _with_directories(first, index, _attributes(1))

    draft = indexed(0, 0)  # the index states the length of the frame that holds it
    return indexed(len(draft), _first_directory(draft)[0]) + second


def _exif_jpeg(view: Frame, quality: int) -> bytes:
    """Cameras take only frames that start with EXIF and have subsampled chroma, as EXIF demands."""
    metadata = replace(view.metadata, exif=view.metadata.exif or exif.MINIMAL)
    return jpeg.encode(replace(view, metadata=metadata), quality, subsampling="4:2:2")


def _attributes(view_number: int) -> list[directory.Field]:
    return [
        (_VIEW_NUMBER, LONG, view_number.to_bytes(4)),
        (_BASE_VIEW, LONG, (1).to_bytes(4)),
        (_CONVERGENCE, SIGNED_RATIONAL, _UNKNOWN_RATIO),
        (_BASELINE, RATIONAL, _UNKNOWN_RATIO),
    ]


def _with_directories(frame: bytes, *directories: list[directory.Field]) -> bytes:
    return jpeg.insert(frame, jpeg.segment(jpeg.APP2, _PREFIX + directory.build(*directories)))
