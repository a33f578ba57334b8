"""What a file says about its pair."""

from dataclasses import dataclass
from typing import Any, Self

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, varint

LONGEST_SIDE = 1 << 30

SCHEMES = ("predictive", "residual", "vls", "independent", "jpeg")
"""In the order of their numbers in a file."""

_FLAG = (False, True)
_FIELDS: dict[str, tuple[int, tuple[object, ...]]] = {
    # name: (bits, the value of each code), from the lowest bits of one 16-bit word
    "bit_depth": (4, tuple(range(1, 17))),
    "channels": (2, (1, 2, 3, 4)),
    "lossless": (1, _FLAG),
    "grey_as_rgb": (1, _FLAG),
    "wide": (1, _FLAG),
    "channel_axis": (1, _FLAG),
    "scheme": (6, SCHEMES),
}


@dataclass(frozen=True)
class Header:
    """The shape of both views, and how they are coded.

    The second of two `channels` and the fourth of four is alpha. `grey_as_rgb` says that red,
    green and blue are equal and coded once. `wide` says that samples are held in 16 bits, and
    `channel_axis` that a view has three axes, as it must with more than one channel.
    """

    width: int
    height: int
    channels: int
    bit_depth: int
    scheme: str
    lossless: bool
    grey_as_rgb: bool
    wide: bool
    channel_axis: bool

    @property
    def has_alpha(self) -> bool:
        return self.channels % 2 == 0

    @property
    def coded_channels(self) -> int:
        """The channels that the scheme codes: 1 or 3."""
        return 1 if self.channels < 3 or self.grey_as_rgb else 3

    def bpp(self, size: int) -> float:
        """The bits of `size` bytes over the pixels of both views."""
        return 8 * size / (2 * self.width * self.height)

    def pack(self) -> bytes:
        word = 0
        for name, (bits, values) in reversed(_FIELDS.items()):
            word = word << bits | values.index(getattr(self, name))
        return varint(self.width) + varint(self.height) + word.to_bytes(2)

    @classmethod
    def read(cls, cursor: Cursor) -> Self:
        width, height, word = cursor.varint(), cursor.varint(), cursor.integer(2)
        fields: dict[str, Any] = {}
        for name, (bits, values) in _FIELDS.items():
            word, code = divmod(word, 1 << bits)
            if code >= len(values):
                raise needs_upgrade(f"{name} {code}")
            fields[name] = values[code]
        header = cls(width, height, **fields)
        if not (0 < width <= LONGEST_SIDE and 0 < height <= LONGEST_SIDE):
            raise cursor.damaged(f"no view has the size {width}×{height}")
        if (
            (header.bit_depth > 8 and not header.wide)
            or (header.grey_as_rgb and header.channels < 3)
            or (header.channels > 1 and not header.channel_axis)
        ):
            raise cursor.damaged("its fields contradict each other")
        return header
