"""A whole JPEG taken apart into a skeleton and coefficients, and put together again.

The skeleton is the JPEG without the codes of its scans. All its segments are as they were.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from stereocodec.schemes.jpeg.syntax.frame import DctBlocks, Frame, UnsupportedJpegError
from stereocodec.schemes.jpeg.syntax.markers import Located, Outline, outline
from stereocodec.schemes.jpeg.syntax.scan_reader import read_scan
from stereocodec.schemes.jpeg.syntax.scan_writer import write_scan
from stereocodec.schemes.jpeg.syntax.scans import Content

Habits = tuple[tuple[int, int], ...]
"""The blocks that are not coded in the shortest way: each one's number, counted through all scans,
and its habit, as in `scans.Content`."""


@dataclass(frozen=True, eq=False)
class Parsed:
    """A JPEG of `length` bytes, up to the marker that ends it. `is_whole` is as in `Outline`."""

    frame: Frame
    coefficients: DctBlocks
    skeleton: bytes
    habits: Habits
    length: int
    is_whole: bool


def parse(
    data: bytes | bytearray, start: int = 0, check: Callable[[Frame], None] = lambda frame: None
) -> Parsed:
    """The JPEG that begins at `start`. `check` may refuse it before its blocks are allocated."""
    found = outline(data, start)
    check(found.frame)
    coefficients = tuple(np.zeros((*shape, 64), np.int16) for shape in found.frame.shapes)
    pieces, habits, position = [], list[tuple[int, int]](), start
    for located, content, first_block in _contents(found, coefficients):
        pieces += [data[position : located.start], read_scan(data, located, content)]
        marked = np.flatnonzero(content.habits)
        habits += zip((first_block + marked).tolist(), content.habits[marked].tolist(), strict=True)
        position = located.stop
    skeleton = b"".join([*pieces, data[position : found.end]])
    length = found.end - start
    return Parsed(found.frame, coefficients, skeleton, tuple(habits), length, found.is_whole)


def stray_bytes(parsed: Parsed) -> int:
    """How many of its bytes follow the last block, or lie between the last scan's intervals."""
    last = outline(parsed.skeleton).scans[-1]
    restarts = (last.scan.mcus - 1) // last.scan.interval
    return last.stop - last.start - 3 * restarts - 1


def write(skeleton: bytes, coefficients: DctBlocks, habits: Habits, length: int) -> bytes:
    """The inverse of `parse`."""
    found = outline(skeleton, is_skeleton=True)
    if found.frame.shapes != [blocks.shape[:2] for blocks in coefficients]:
        raise UnsupportedJpegError("its frame does not fit its coefficients")
    numbers, values = np.array(habits, np.int64).reshape(-1, 2).T
    data, position = bytearray(), 0
    for located, content, first_block in _contents(found, coefficients):
        own = (first_block <= numbers) & (numbers < first_block + located.blocks)
        content.habits[numbers[own] - first_block] = values[own]
        data += skeleton[position : located.start]
        data += write_scan(skeleton, located, content, max(length - len(data), 0))
        position = located.stop
    data += skeleton[position:]
    if len(data) != length:
        raise UnsupportedJpegError("it does not come out at its length")
    return bytes(data)


def _contents(found: Outline, coefficients: DctBlocks) -> Iterator[tuple[Located, Content, int]]:
    """Each scan, with no habits yet, and the number of its first block."""
    first_block = 0
    for located in found.scans:
        habits = np.zeros(located.blocks, np.uint8)
        yield located, Content((coefficients * 3)[:3], habits), first_block
        first_block += located.blocks
