"""The two cameras as HEIF states them: each one's intrinsics and place, and a shift for display.

Apple's devices take a stereo HEIC for a spatial photo only if it states all three.
"""

import math
import struct
from collections.abc import Iterable
from typing import NamedTuple

from sicfile.extras import Extra
from stereocodec.formats.metadata import boxes, exif
from stereocodec.formats.metadata.boxes import Box
from stereocodec.formats.metadata.directory import Directory
from stereocodec.formats.projection.reframing import Reframing, Size
from stereocodec.pair import Metadata
from stereocodec.pipeline.meaning import with_extras
from stereocodec.region import Region

Both = tuple[Metadata, Metadata]
"""The left and the right view's."""


class _Kind(NamedTuple):
    """A property's name in the standard, and the UUID under which Apple's cameras write it."""

    name: bytes
    uuid: bytes

    def describes(self, box: Box) -> bool:
        return box[0] == self.name or (box[0] == b"uuid" and box[1].startswith(self.uuid))

    def find(self, item: bytes) -> bytes:
        found = list(boxes.split(item))
        return boxes.find(found, self.name) or boxes.find(found, b"uuid", self.uuid)


_INTRINSICS = _Kind(b"cmin", bytes.fromhex("22cc04c7d6d94e079d904eb6ecbaf3a3"))
_EXTRINSICS = _Kind(b"cmex", bytes.fromhex("4363e9145b7d4aab97aebea69803b434"))
_ADJUSTMENT = _Kind(b"dadj", bytes.fromhex("de22508536cb436587432f8705e7c78a"))

_ITEMS = (Extra.HEIF_PROPERTIES, Extra.HEIF_GROUP_PROPERTIES)
_HAS_OWN_Y = _HAS_X = 1  # flags of the intrinsics, and of the extrinsics
_WHOLE_WIDTH = 10_000  # of the adjustment
_LONGEST_FOCAL_LENGTH = 1000  # in widths
_LONGEST_BASELINE = 2**31 / 1000  # millimetres
_MPO_BASELINE = 0xB206  # the tag, in metres


class _Intrinsics(NamedTuple):
    """In pixels. `skew` is as it is stored, with the `skew_shift` of its denominator."""

    focal_x: float
    centre_x: float
    centre_y: float
    focal_y: float | None = None
    skew: int = 0
    skew_shift: int = 0

    @classmethod
    def parse(cls, payload: bytes, size: Size) -> "_Intrinsics | None":
        """The box has fractions of the width and of the height, over a power of two."""
        flags = int.from_bytes(payload[:4])
        count = 5 if flags & _HAS_OWN_Y else 3
        if len(payload) < 4 + 4 * count:
            return None
        focal, x, y, *more = struct.unpack_from(f">{count}i", payload, 4)
        across, down = (side / (1 << (flags >> 8 & 31)) for side in size)
        own = (more[0] * down, more[1], flags >> 16 & 31) if more else ()
        return cls(focal * across, x * across, y * down, *own)

    def pack(self, size: Size) -> bytes:
        width, height = size
        shares = [self.focal_x / width, self.centre_x / width, self.centre_y / height]
        shares += [] if self.focal_y is None else [self.focal_y / height]
        shift = max(30 - int(max(map(abs, shares))).bit_length(), 0)
        numbers = [max(min(round(share * 2**shift), 2**31 - 1), -(2**31)) for share in shares]
        flags = shift << 8
        if self.focal_y is not None:
            flags |= _HAS_OWN_Y | self.skew_shift << 16
            numbers.append(self.skew)
        return struct.pack(f">I{len(numbers)}i", flags, *numbers)

    def reframed(self, reframing: Reframing) -> "_Intrinsics":
        x, y = reframing.to_new(self.centre_x, self.centre_y)
        focal_y = self.focal_y and self.focal_y * reframing.down
        return self._replace(
            focal_x=self.focal_x * reframing.across, centre_x=x, centre_y=y, focal_y=focal_y
        )


def with_field_of_view(metadata: Metadata, size: Size, degrees: float) -> Metadata:
    """For a pinhole camera that sees so many degrees across."""
    return _with_focal_length(metadata, size, size[0] / 2 / math.tan(math.radians(degrees) / 2))


def with_baseline(both: Both, millimetres: float) -> Both:
    """For parallel cameras, with the left one at the origin."""
    left, right = bytes(4), struct.pack(">Ii", _HAS_X, round(1000 * millimetres))
    return _with(both[0], _EXTRINSICS, left), _with(both[1], _EXTRINSICS, right)


def without_adjustment(metadata: Metadata) -> Metadata:
    return with_extras(
        metadata,
        {kind: boxes.join(_others(metadata.extras.get(kind, b""), _ADJUSTMENT)) for kind in _ITEMS},
    )


def completed(both: Both, size: Size) -> Both:
    """The metadata with as much as its tags tell of what a spatial photo must state."""
    left, right = both
    stated = [_Intrinsics.parse(_find(each, _INTRINSICS), size) for each in both]
    lengths = [each.focal_x for each in stated if each]
    lengths += filter(
        None, (exif.focal_length(each.exif.removeprefix(exif.PREFIX), *size) for each in both)
    )
    if lengths and 0 < lengths[0] < _LONGEST_FOCAL_LENGTH * size[0]:
        left, right = (
            each if own else _with_focal_length(each, size, lengths[0])
            for each, own in zip(both, stated, strict=True)
        )
    distance = _place(right) - _place(left)
    if distance <= 0 or not all(_find(each, _EXTRINSICS) for each in both):
        baseline = abs(distance) or max(map(_mpo_baseline, both))  # the eyes may have been swapped
        if 0 < baseline < _LONGEST_BASELINE:
            left, right = with_baseline((left, right), baseline)
    if not any(_ADJUSTMENT.find(each.extras.get(kind, b"")) for each in both for kind in _ITEMS):
        left, right = (_with(each, _ADJUSTMENT, bytes(4)) for each in (left, right))
    return left, right


def has_field_of_view(both: Both) -> bool:
    return all(_find(each, _INTRINSICS) for each in both)


def has_baseline(both: Both) -> bool:
    return all(_find(each, _EXTRINSICS) for each in both)


def reframed(metadata: Metadata, reframing: Reframing) -> Metadata:
    """The metadata of a view that is cut. The boxes hold shares, which scaling leaves true."""
    if not reframing.cuts:
        return metadata
    metadata = _with_intrinsics_reframed(metadata, reframing)
    for kind in _ITEMS:
        if len(payload := _ADJUSTMENT.find(metadata.extras.get(kind, b""))) == 4:
            share = int.from_bytes(payload, signed=True) * reframing.old[0] / reframing.region.width
            bounded = max(min(round(share), _WHOLE_WIDTH), -_WHOLE_WIDTH)
            metadata = _with(metadata, _ADJUSTMENT, bounded.to_bytes(4, signed=True), kind)
    return metadata


def on_canvas(metadata: Metadata, size: Size, canvas: Size) -> Metadata:
    """For a picture that shares its top left corner with a `canvas` of another size.

    HEVC pads odd and small pictures, and the intrinsics count in shares of what is coded.
    """
    if canvas == size:
        return metadata
    region = Region.whole(canvas[1], canvas[0])
    return _with_intrinsics_reframed(metadata, Reframing(size, region, canvas))


def alone(item: bytes) -> bytes:
    """Of a picture's or a group's properties, only those about the cameras."""
    kinds = _INTRINSICS, _EXTRINSICS, _ADJUSTMENT
    return boxes.join(box for box in boxes.split(item) if any(k.describes(box) for k in kinds))


def _with_intrinsics_reframed(metadata: Metadata, reframing: Reframing) -> Metadata:
    if stated := _Intrinsics.parse(_find(metadata, _INTRINSICS), reframing.old):
        return _with(metadata, _INTRINSICS, stated.reframed(reframing).pack(reframing.new))
    return metadata


def _with_focal_length(metadata: Metadata, size: Size, pixels: float) -> Metadata:
    return _with(metadata, _INTRINSICS, _Intrinsics(pixels, size[0] / 2, size[1] / 2).pack(size))


def _place(metadata: Metadata) -> float:
    """How far a camera stands to the right, in millimetres."""
    payload = _find(metadata, _EXTRINSICS)
    has_x = int.from_bytes(payload[:4]) & _HAS_X
    return int.from_bytes(payload[4:8], signed=True) / 1000 if has_x else 0


def _mpo_baseline(metadata: Metadata) -> float:
    attributes = Directory.first(metadata.extras.get(Extra.MPO_ATTRIBUTES, b""))
    return 1000 * float(attributes.ratio(_MPO_BASELINE) or 0)


def _find(metadata: Metadata, kind: _Kind) -> bytes:
    return kind.find(metadata.extras.get(Extra.HEIF_PROPERTIES, b""))


def _with(
    metadata: Metadata, kind: _Kind, payload: bytes, item: Extra = Extra.HEIF_PROPERTIES
) -> Metadata:
    others = _others(metadata.extras.get(item, b""), kind)
    return with_extras(metadata, {item: boxes.join([*others, (b"uuid", kind.uuid + payload)])})


def _others(item: bytes, kind: _Kind) -> Iterable[Box]:
    return (box for box in boxes.split(item) if not kind.describes(box))
