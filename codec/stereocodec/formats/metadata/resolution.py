"""Pixels per unit of length, between the formats' units."""

import struct
from fractions import Fraction
from typing import NamedTuple

from sicfile.extras import Extra, Extras
from stereocodec.pair import Metadata

NO_UNIT, INCH, CENTIMETRE, METRE = 1, 2, 3, 4  # the first three are TIFF's

_METRES = {INCH: Fraction(254, 10_000), CENTIMETRE: Fraction(1, 100), METRE: Fraction(1)}
_ITEM = struct.Struct(">IIIIB")
_BOILERPLATE = (72, 96)  # pixels per inch that programs write when they know nothing


class Resolution(NamedTuple):
    """Across and down. With `NO_UNIT`, only their ratio has a meaning."""

    x: Fraction
    y: Fraction
    unit: int

    def per(self, unit: int) -> "Resolution":
        if self.unit == NO_UNIT:
            return self
        factor = _METRES[unit] / _METRES[self.unit]
        return Resolution(self.x * factor, self.y * factor, unit)

    def without_metres(self) -> "Resolution":
        """Whole pixels per metre mostly stand for whole pixels per inch."""
        if self.unit != METRE:
            return self
        x, y, _ = self.per(INCH)
        if max(abs(x - round(x)), abs(y - round(y))) <= _METRES[INCH] and min(x, y) > 0.5:
            return Resolution(Fraction(round(x)), Fraction(round(y)), INCH)
        return self.per(CENTIMETRE)

    def whole(self, most: int) -> tuple[int, int]:
        """Both as whole numbers from 1 to `most`."""
        x, y = self.x, self.y
        if self.unit == NO_UNIT and (x.denominator > 1 or y.denominator > 1):
            x, y = map(Fraction, (x / y).limit_denominator(1000).as_integer_ratio())
        return min(max(round(x), 1), most), min(max(round(y), 1), most)


UNKNOWN = Resolution(Fraction(1), Fraction(1), NO_UNIT)


def item(x: Fraction | int, y: Fraction | int, unit: int) -> Extras:
    """None for square pixels of no stated size, or for nonsense."""
    numbers = *x.as_integer_ratio(), *y.as_integer_ratio()
    is_sound = all(0 < number < 1 << 32 for number in numbers) and NO_UNIT <= unit <= METRE
    if not is_sound or (unit == NO_UNIT and x == y):
        return {}
    return {Extra.RESOLUTION: _ITEM.pack(*numbers, unit)}


def of(metadata: Metadata) -> Resolution | None:
    *numbers, unit = _ITEM.unpack(metadata.extras.get(Extra.RESOLUTION, bytes(_ITEM.size)))
    if 0 in numbers or not NO_UNIT <= unit <= METRE:
        return None
    return Resolution(Fraction(*numbers[:2]), Fraction(*numbers[2:]), unit)


def transposed(metadata: Metadata) -> Extras:
    stated = of(metadata)
    return item(stated.y, stated.x, stated.unit) if stated else {}


def squared(metadata: Metadata) -> Extras:
    """For a picture that was stretched to the finer of its two resolutions."""
    stated = of(metadata)
    finer = max(stated.x, stated.y) if stated else 0
    return {Extra.RESOLUTION: b"", **item(finer, finer, stated.unit)} if stated else {}


def is_notable(metadata: Metadata) -> bool:
    """Whether someone may have chosen it."""
    stated = of(metadata)
    if stated is None:
        return False
    return stated.x != stated.y or round(stated.per(INCH).x) not in _BOILERPLATE
