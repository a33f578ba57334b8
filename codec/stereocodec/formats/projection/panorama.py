"""Google's panorama tags, which say what part of a sphere a picture shows."""

import math
from typing import NamedTuple

from sicfile.errors import StereoCodecError
from stereocodec.formats.metadata import xmp
from stereocodec.formats.projection.reframing import Reframing, Size
from stereocodec.region import Region
from stereocodec.runtime.notices import notify

_AREA_TAGS = (
    "CroppedAreaImageWidthPixels",
    "CroppedAreaImageHeightPixels",
    "FullPanoWidthPixels",
    "FullPanoHeightPixels",
    "CroppedAreaLeftPixels",
    "CroppedAreaTopPixels",
)


class _Area(NamedTuple):
    """A picture within the whole sphere, in the order of `_AREA_TAGS`."""

    width: int
    height: int
    full_width: int
    full_height: int
    left: int
    top: int

    @classmethod
    def spanning(cls, size: Size, degrees: float) -> "_Area":
        """So many degrees across, in the middle of the sphere."""
        width, height = size
        half = round(width * 180 / degrees)
        return cls(width, height, 2 * half, half, half - (width + 1) // 2, (half - height) // 2)

    def has_shape_of(self, size: Size) -> bool:
        """Whether a picture is this area at some scale, but for rounding."""
        width, height = size
        return abs(self.width * height - self.height * width) <= max(*self[:2], *size)

    def reframed(self, reframing: Reframing) -> "_Area":
        across, down = reframing.across, reframing.down
        left, top = reframing.to_new(-self.left, -self.top)
        full = round(self.full_width * across), round(self.full_height * down)
        return _Area(*reframing.new, *full, round(-left), round(-top))


def tags(packet: bytes) -> dict[str, str]:
    return xmp.values(packet, xmp.PANORAMA)


def with_tags(packet: bytes, values: dict[str, str]) -> bytes:
    return xmp.with_values(packet, xmp.PANORAMA, "GPano", values)


def without_tags(packet: bytes) -> bytes:
    return xmp.without(packet, lambda name: name[0] == xmp.PANORAMA)


def of_one_view(packet: bytes, size: Size) -> bytes:
    """The XMP for a picture of one view. Its tags may still be those of a picture of both."""
    area = _stated_area(packet)
    if area is None or area[:2] == size:
        return packet
    if not area.has_shape_of(size):
        notify("the panorama tags describe a picture of another shape, and are left out")
        return without_tags(packet)
    whole = Region.whole(area.height, area.width)
    return _with_area(packet, area.reframed(Reframing((area.width, area.height), whole, size)))


def of_both_views(packet: bytes, size: Size) -> bytes:
    """The XMP for a picture of both views. It keeps only tags that came with such a picture."""
    area = _stated_area(packet)
    if not tags(packet) or (area and area[:2] == size):
        return packet
    notify("a picture of both views loses the panorama tags; --layout stereo keeps them in a .jpg")
    return without_tags(packet)


def reframed(packet: bytes, reframing: Reframing) -> bytes:
    """The XMP of a view that is cut or scaled."""
    packet = of_one_view(packet, reframing.old)
    if not tags(packet):
        return packet
    area = _stated_area(packet) or _likely_area(packet, reframing.old)
    return _with_area(packet, area.reframed(reframing))


def spanning(packet: bytes, size: Size, degrees: float) -> bytes:
    """The XMP of a view that spans so many degrees across."""
    area = _Area.spanning(size, degrees)
    if area.top < 0:
        raise StereoCodecError(
            f"at {degrees:g} degrees across, a view of {size[0]}×{size[1]} would span more than "
            "180 degrees down; give a smaller --fov"
        )
    return _with_area(packet, area)


def completed(packet: bytes, size: Size) -> bytes:
    """The XMP with all the tags that headsets demand."""
    if area := _stated_area(packet):
        return packet if "ProjectionType" in tags(packet) else _with_area(packet, area)
    area = _likely_area(packet, size)
    degrees = round(360 * area.width / area.full_width)
    notify(
        f"the pair states no area of a panorama, so the VR180 says that it spans {degrees} "
        "degrees; --fov gives the true angle"
    )
    return _with_area(packet, area)


def angles(packet: bytes, size: Size) -> dict[str, float] | None:
    """The width and height of a view that is a panorama, and its top above the horizon: radians."""
    if not tags(packet):
        return None
    area = _stated_area(packet)
    if area is None or not area.has_shape_of(size):
        area = _likely_area(packet, size)
    return {
        "width": math.tau * area.width / area.full_width,
        "height": math.pi * area.height / area.full_height,
        "top": math.pi * (0.5 - area.top / area.full_height),
    }


def _stated_area(packet: bytes) -> _Area | None:
    stated = tags(packet)
    try:
        area = _Area(*(round(float(stated[name])) for name in _AREA_TAGS))
    except (KeyError, ValueError, OverflowError):
        return None
    return area if min(area[:4]) > 0 and max(map(abs, area)) < 1 << 31 else None


def _likely_area(packet: bytes, size: Size) -> _Area:
    """A panorama of the whole sphere's shape is that. Otherwise the longer side is half of it."""
    width, height = size
    is_sphere = tags(packet) and width == 2 * height
    return _Area.spanning(size, 360 if is_sphere else 180 * width / max(size))


def _with_area(packet: bytes, area: _Area) -> bytes:
    projection = {} if "ProjectionType" in tags(packet) else {"ProjectionType": "equirectangular"}
    return with_tags(packet, projection | dict(zip(_AREA_TAGS, map(str, area), strict=True)))
