"""The section `tuning`: a lossy file's colour space and local steps. FORMAT.md, "Tuning"."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor
from stereocodec.coefficients.learned.steps import KNOTS, OCTAVE, StepCurves
from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.schemes.base import Picture
from stereocodec.transform import colour, xyb

SECTION = "tuning"

_MOST_LEVELS = 7


class ColourSpace(IntEnum):
    """The channels of a lossy file."""

    ORTHONORMAL = 0
    XYB_OF_SRGB = 1
    XYB_OF_LINEAR = 2


@dataclass(frozen=True)
class Tuning:
    """A file without the section has the defaults, which suit squared error.

    `right_offsets`, shape (levels,), are what the right view adds to the knots of `curves`.
    """

    space: ColourSpace = ColourSpace.ORTHONORMAL
    curves: StepCurves | None = None
    right_offsets: NDArray[np.int64] | None = None

    def curves_of(self, view: int) -> StepCurves | None:
        if self.curves is None or self.right_offsets is None or view == 0:
            return self.curves
        curves = self.curves.copy()
        curves[..., :KNOTS] += self.right_offsets[:, None, None]
        return curves

    def typical_steps(self, view: int, levels: int, channels: int) -> NDArray[np.float64]:
        """The local steps at middling contrast over the view's step, shape (levels, channels)."""
        if (curves := self.curves_of(view)) is None:
            return np.ones((levels, channels))
        chosen = curves.take(range(levels), axis=0, mode="clip")
        return np.asarray(2 ** (chosen[..., 1 : KNOTS - 1].mean(axis=-1) / OCTAVE))

    def to_channels(self, samples: Samples, picture: Picture) -> Planes:
        if picture.lossless:
            return colour.to_differences(samples, picture.bit_depth)
        if self.space == ColourSpace.ORTHONORMAL:
            return colour.to_working(samples, picture.bit_depth)
        return xyb.to_xyb(samples, picture.bit_depth, self.space == ColourSpace.XYB_OF_LINEAR)

    def to_samples(self, planes: Planes, picture: Picture) -> Planes:
        if picture.lossless:
            return colour.from_differences(planes, picture.bit_depth)
        if self.space == ColourSpace.ORTHONORMAL:
            return colour.from_working(planes, picture.bit_depth)
        return xyb.from_xyb(planes, picture.bit_depth, self.space == ColourSpace.XYB_OF_LINEAR)

    def sections(self) -> dict[str, bytes]:
        """The section, or none for the defaults."""
        if self.curves is None or self.right_offsets is None:
            return {}
        rows = np.column_stack([self.right_offsets, self.curves.reshape(len(self.curves), -1)])
        return {SECTION: bytes([self.space, len(rows)]) + rows.astype(np.int8).tobytes()}

    @classmethod
    def read(cls, sections: Mapping[str, bytes], picture: Picture) -> Self:
        if SECTION not in sections:
            return cls()
        cursor = Cursor(sections[SECTION], f"the section '{SECTION}'")
        space, levels = cursor.integer(1), cursor.integer(1)
        if space > max(ColourSpace):
            raise needs_upgrade(f"the colour space {space}")
        if picture.lossless or not 1 <= levels <= _MOST_LEVELS:
            raise cursor.damaged("its fields are impossible")
        stored = cursor.take(levels * (1 + picture.channels * (KNOTS + 1)))
        if not cursor.at_end():
            raise cursor.damaged("it is too long")
        rows = np.frombuffer(stored, np.int8).astype(np.int64).reshape(levels, -1)
        curves = rows[:, 1:].reshape(levels, picture.channels, KNOTS + 1)
        return cls(ColourSpace(space), curves, rows[:, 0])
