"""What a JPEG's headers say about its picture."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import UnusablePictureError

BLOCK = 8
LARGEST_SAMPLING = 4

LARGEST_COEFFICIENT = 2047
"""In magnitude. The transform of 8-bit samples stays within half of it."""

ZIGZAG = np.array(
    sorted(range(64), key=lambda at: (sum(divmod(at, 8)), at if sum(divmod(at, 8)) % 2 else -at)),
    np.uint8,
)
"""The place in a block, 8·row + column, of each coefficient in the order of a stream."""

DctBlocks = tuple[NDArray[np.int16], ...]
"""For each component its quantised blocks, C-ordered, shape (rows, columns, 64), row by row."""


class UnsupportedJpegError(UnusablePictureError):
    """A JPEG that cannot be taken apart and written again. The message is the cause alone."""


class Component(NamedTuple):
    """The blocks that a component has down and across an MCU, and its 64 steps, row by row."""

    vertical: int
    horizontal: int
    table: tuple[int, ...]


@dataclass(frozen=True)
class Frame:
    """A picture of one component, or of three that are YCbCr unless it `is_rgb`."""

    height: int
    width: int
    components: tuple[Component, ...]
    is_rgb: bool = False

    @property
    def mcu(self) -> tuple[int, int]:
        """The height and width of a minimum coded unit, in pixels."""
        return (
            BLOCK * max(component.vertical for component in self.components),
            BLOCK * max(component.horizontal for component in self.components),
        )

    @property
    def grid(self) -> tuple[int, int]:
        """The rows and columns of MCUs."""
        return -(-self.height // self.mcu[0]), -(-self.width // self.mcu[1])

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The rows and columns of blocks of each component, in whole MCUs."""
        rows, columns = self.grid
        return [(rows * part.vertical, columns * part.horizontal) for part in self.components]

    @property
    def has_whole_ratios(self) -> bool:
        """Whether each sample of each component spans a whole number of pixels."""
        down, across = (side // BLOCK for side in self.mcu)
        return not any(down % part.vertical or across % part.horizontal for part in self.components)

    @property
    def area(self) -> int:
        """The pixels of all MCUs."""
        return self.grid[0] * self.mcu[0] * self.grid[1] * self.mcu[1]

    def subsampling(self, index: int) -> tuple[int, int]:
        """The pixels that one sample of a component spans, down and across."""
        vertical, horizontal, _ = self.components[index]
        return self.mcu[0] // (BLOCK * vertical), self.mcu[1] // (BLOCK * horizontal)

    def extent(self, index: int) -> tuple[int, int]:
        """The rows and columns of a component's samples that belong to the picture."""
        down, across = self.subsampling(index)
        return -(-self.height // down), -(-self.width // across)
