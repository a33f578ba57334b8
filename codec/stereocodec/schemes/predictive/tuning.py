"""A lossy file's colour space and local steps, from either of two sections. FORMAT.md, "Tuning"."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, deflate
from stereocodec.coefficients.learned.steps import (
    BLOCK,
    HORIZONTAL,
    KNOTS,
    OCTAVE,
    Emphasis,
    StepCurves,
)
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes, Samples
from stereocodec.schemes.base import Picture
from stereocodec.transform import colour, xyb

SECTION, DEPTH_SECTION = "tuning", "depth_steps"

_MOST_LEVELS, _DEPTH_LEVELS = 7, 5


class ColourSpace(IntEnum):
    """The channels of a lossy file."""

    ORTHONORMAL = 0
    XYB_OF_SRGB = 1
    XYB_OF_LINEAR = 2


@dataclass(frozen=True)
class Tuning:
    """A file without the section has the defaults, which suit squared error.

    `right_offsets`, shape (levels,), are what the right view adds to the knots of `curves`.
    `depth_steps`, if given, is the short form that the other fields were made from.
    """

    space: ColourSpace = ColourSpace.ORTHONORMAL
    curves: StepCurves | None = None
    right_offsets: NDArray[np.int64] | None = None
    depth_steps: "DepthSteps | None" = None

    def curves_of(self, view: int) -> StepCurves | None:
        if self.curves is None or self.right_offsets is None or view == 0:
            return self.curves
        curves = self.curves.copy()
        curves[..., :KNOTS] += self.right_offsets[:, None, None]
        return curves

    def emphasis_of(self, view: int, tile: Region) -> Emphasis | None:
        """A tile starts at the corner of a block."""
        if not (steps := self.depth_steps):
            return None
        ends = (-(-edge // BLOCK) for edge in (tile.top, tile.left, tile.bottom, tile.right))
        return Emphasis(steps.blocks[view, *Region.between(*ends).slices], steps.emphases[view])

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
        if self.depth_steps:
            return {DEPTH_SECTION: self.depth_steps.pack()}
        if self.curves is None or self.right_offsets is None:
            return {}
        curves = self.curves[..., :HORIZONTAL]
        rows = np.column_stack([self.right_offsets, curves.reshape(len(curves), -1)])
        return {SECTION: bytes([self.space, len(rows)]) + rows.astype(np.int8).tobytes()}

    @classmethod
    def read(cls, sections: Mapping[str, bytes], picture: Picture) -> "Tuning":
        if DEPTH_SECTION in sections:
            cursor = Cursor(sections[DEPTH_SECTION], f"the section '{DEPTH_SECTION}'")
            if picture.lossless or SECTION in sections:
                raise cursor.damaged("it contradicts the rest of the file")
            return DepthSteps.read(cursor, picture).tuning(picture.channels)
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
        return cls(ColourSpace(space), np.pad(curves, ((0, 0), (0, 0), (0, 1))), rows[:, 0])


@dataclass(frozen=True)
class DepthSteps:
    """Local steps as a sum of terms, in the unit of `StepCurves`.

    knots: by contrast.
    subbands: by level and subband, shape (levels, 3).
    chroma: for all channels but the first.
    emphases: for each view, in those of its `blocks` that are set, shape (2, rows, columns).
    """

    knots: NDArray[np.int64]
    subbands: NDArray[np.int64]
    chroma: int
    emphases: tuple[int, int]
    blocks: NDArray[np.bool_]

    def tuning(self, channels: int) -> Tuning:
        vertical, horizontal, diagonal = self.subbands.T
        knots = self.knots + vertical[:, None]
        luma = np.column_stack([knots, diagonal - vertical, horizontal - vertical])
        curves = np.stack([luma] * channels, axis=1)
        curves[:, 1:, :KNOTS] += self.chroma
        return Tuning(curves=curves, depth_steps=self)

    def pack(self) -> bytes:
        numbers = np.array([*self.knots, *self.subbands.flat, self.chroma, *self.emphases], np.int8)
        return numbers.tobytes() + deflate(np.packbits(self.blocks).tobytes())

    @classmethod
    def read(cls, cursor: Cursor, picture: Picture) -> Self:
        knots, subbands, (chroma, left, right) = (
            np.frombuffer(cursor.take(count), np.int8).astype(np.int64)
            for count in (KNOTS, 3 * _DEPTH_LEVELS, 3)
        )
        shape = 2, *block_grid(picture)
        bits = np.frombuffer(cursor.inflate(-(-math.prod(shape) // 8)), np.uint8)
        blocks = np.unpackbits(bits, count=math.prod(shape)).reshape(shape).astype(bool)
        return cls(knots, subbands.reshape(-1, 3), int(chroma), (int(left), int(right)), blocks)


def block_grid(picture: Picture) -> tuple[int, int]:
    """The rows and columns of the blocks that can be emphasised."""
    return -(-picture.height // BLOCK), -(-picture.width // BLOCK)
