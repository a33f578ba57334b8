"""The segments of a JPEG: its frame, and where each scan lies and how it is coded."""

import re
import struct
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicfile.limits import MAX_SCANS
from stereocodec.schemes.jpeg.syntax import huffman
from stereocodec.schemes.jpeg.syntax.frame import (
    BLOCK,
    LARGEST_SAMPLING,
    ZIGZAG,
    Component,
    Frame,
    UnsupportedJpegError,
)

START = b"\xff\xd8"

_SEQUENTIAL, _PROGRESSIVE = (0xC0, 0xC1), 0xC2
_HUFFMAN, _END, _SCAN, _STEPS, _INTERVAL, _JFIF, _ADOBE = 0xC4, 0xD9, 0xDA, 0xDB, 0xDD, 0xE0, 0xEE
_OTHER_PROCESSES = {
    0xC3: "the lossless process",
    **dict.fromkeys((0xC5, 0xC6, 0xC7), "the hierarchical process"),
    **dict.fromkeys((0xC9, 0xCA, 0xCB, 0xCD, 0xCE, 0xCF), "arithmetic coding"),
}
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")  # any but a restart marker
_MOST_SEGMENTS = 1 << 16
_LARGEST_SHIFT = 13


class Scan(NamedTuple):
    """What the kernels need to know of a scan.

    `members` has a row for each block of an MCU: its component, that component's blocks down and
    across an MCU, and the block's row and column among them. There are `mcus` MCUs, `columns` in
    a row and `interval` between restarts. The scan holds the coefficients `first` to `last` in
    zigzag order: the bits from `shift` up, or if it is `refining`, that bit alone. One symbol ends
    at most `longest_run` blocks.
    """

    members: NDArray[np.int64]
    mcus: int
    columns: int
    interval: int
    first: int
    last: int
    shift: int
    refining: bool
    longest_run: int


class Located(NamedTuple):
    """A scan, the Huffman tables for DC and AC of each component, and where its data lies."""

    scan: Scan
    tables: list[bytes]
    start: int
    stop: int

    @property
    def blocks(self) -> int:
        return self.scan.mcus * len(self.scan.members)


@dataclass(frozen=True)
class Outline:
    """A JPEG's frame and scans, and the position after its last byte.

    It `is_whole` if the scans hold every bit of every coefficient.
    """

    frame: Frame
    scans: list[Located]
    end: int
    is_whole: bool


def outline(data: bytes | bytearray, start: int = 0, *, is_skeleton: bool = False) -> Outline:
    """Of the JPEG that begins at `start`.

    It ends once it is whole, since anything may stand in place of its end marker. A skeleton goes
    on to its own end.
    """
    if not data.startswith(START, start):
        raise UnsupportedJpegError("it does not start as a JPEG does")
    headers, scans, position = _Headers(), list[Located](), start + len(START)
    for _ in range(_MOST_SEGMENTS):
        at = _next_marker(data, position)
        has_ended = at == len(data) or data[at + 1] in (_END, START[1])
        if has_ended or (headers.is_whole and not is_skeleton):
            return Outline(headers.frame(), scans, position, headers.is_whole)
        position = at + 2 + max(int.from_bytes(data[at + 2 : at + 4]), 2)
        if position > len(data):
            raise UnsupportedJpegError("it is cut short")
        marker, payload = data[at + 1], bytes(data[at + 4 : position])
        if marker != _SCAN:
            headers.read(marker, payload)
            continue
        if len(scans) == MAX_SCANS:
            raise UnsupportedJpegError(f"it has more than {MAX_SCANS} scans")
        scans.append(Located(*headers.scan(payload), position, _next_marker(data, position)))
        position = scans[-1].stop
    raise UnsupportedJpegError(f"it has more than {_MOST_SEGMENTS:,} segments")


def _next_marker(data: bytes | bytearray, position: int) -> int:
    found = _MARKER.search(data, position)
    return found.start() if found else len(data)


class _Headers:
    """What the segments so far have said."""

    def __init__(self) -> None:
        self._frame: Frame | None = None  # without its tables
        self._progressive = False
        self._names = b""  # of the components
        self._table_numbers = b""
        self._steps: dict[int, tuple[int, ...]] = {}  # by the table's number
        self._steps_in_use: dict[int, tuple[int, ...]] = {}  # by component, as of its first scan
        self._huffman = dict(huffman.TYPICAL_TABLES)
        self._interval = 0
        self._is_jfif = False
        self._adobe_transform: int | None = None
        self._finished: set[tuple[int, int]] = set()  # the components and coefficients

    @property
    def is_whole(self) -> bool:
        return self._frame is not None and len(self._finished) == 64 * len(self._frame.components)

    def read(self, marker: int, payload: bytes) -> None:
        if marker in _OTHER_PROCESSES:
            raise UnsupportedJpegError(f"it uses {_OTHER_PROCESSES[marker]}")
        if marker in (*_SEQUENTIAL, _PROGRESSIVE):
            self._read_frame(payload)
            self._progressive = marker == _PROGRESSIVE
        elif marker == _HUFFMAN:
            self._huffman.update(huffman.read_tables(payload))
        elif marker == _STEPS:
            self._read_steps(payload)
        elif marker == _INTERVAL:
            self._interval = int.from_bytes(payload[:2])
        elif marker == _JFIF and payload.startswith(b"JFIF\0") and len(payload) >= 14:
            self._is_jfif = True
        elif marker == _ADOBE and payload.startswith(b"Adobe") and len(payload) >= 12:
            self._adobe_transform = payload[11]

    def frame(self) -> Frame:
        frame = self._frame
        if frame is None or len(self._steps_in_use) < len(frame.components):
            raise UnsupportedJpegError("a scan is missing")
        components = tuple(
            component._replace(table=self._steps_in_use[index])
            for index, component in enumerate(frame.components)
        )
        # As libjpeg guesses it.
        stated = self._adobe_transform
        is_rgb = not self._is_jfif and (self._names == b"RGB" if stated is None else stated == 0)
        return Frame(frame.height, frame.width, components, is_rgb and len(components) == 3)

    def scan(self, payload: bytes) -> tuple[Scan, list[bytes]]:
        frame = self._frame
        if frame is None or len(payload) < 6 or len(payload) != 2 * payload[0] + 4:
            raise UnsupportedJpegError("the header of a scan is damaged")
        indices: list[int] = []
        tables = [huffman.NO_CODES] * (2 * len(frame.components))
        for name, numbers in struct.iter_unpack("BB", payload[1:-3]):
            indices.append(index := self._component(name, indices))
            tables[2 * index] = self._huffman.get(numbers >> 4, huffman.NO_CODES)
            tables[2 * index + 1] = self._huffman.get(huffman.AC + numbers % 16, huffman.NO_CODES)
        # Whatever a sequential scan says here, it holds everything.
        first, last, bits = payload[-3:] if self._progressive else (0, 63, 0)
        earlier, shift = divmod(bits, 16)
        is_band = first <= last < 64 and (len(indices) == 1 if first else last == 0)
        if (self._progressive and not is_band) or shift > _LARGEST_SHIFT:
            raise UnsupportedJpegError("the header of a progressive scan is damaged")
        if shift == 0:
            self._finished.update(product(indices, range(first, last + 1)))
        members, rows, columns = _members(frame, indices)
        count = rows * columns
        run = huffman.longest_run(tables[2 * indices[0] + 1]) if first else 1
        interval = self._interval or count
        return Scan(members, count, columns, interval, first, last, shift, earlier > 0, run), tables

    def _component(self, name: int, taken: list[int]) -> int:
        """The index of a scan's component. Some cameras give all three the same name."""
        for index, known in enumerate(self._names):
            if known == name and index not in taken:
                if self._table_numbers[index] not in self._steps:
                    raise UnsupportedJpegError("a quantisation table is missing")
                self._steps_in_use.setdefault(index, self._steps[self._table_numbers[index]])
                return index
        raise UnsupportedJpegError("a scan names an unknown component")

    def _read_frame(self, payload: bytes) -> None:
        if self._frame or len(payload) < 9 or len(payload) != 6 + 3 * payload[5]:
            raise UnsupportedJpegError("the header of its frame is damaged")
        precision, height, width, count = struct.unpack_from(">BHHB", payload)
        if precision != 8:
            raise UnsupportedJpegError(f"it has samples of {precision} bits")
        if count not in (1, 3):
            raise UnsupportedJpegError("it is CMYK" if count == 4 else f"it has {count} components")
        if not (height and width):
            raise UnsupportedJpegError("its frame states no size")
        factors = [divmod(both, 16) for both in payload[7::3]] if count == 3 else [(1, 1)]
        components = tuple(Component(down, across, ()) for across, down in factors)
        if not all(1 <= factor <= LARGEST_SAMPLING for pair in factors for factor in pair):
            raise UnsupportedJpegError("its sampling factors are invalid")
        self._frame = Frame(height, width, components)
        if not self._frame.has_whole_ratios:
            raise UnsupportedJpegError("its chroma is subsampled by a fraction")
        self._names, self._table_numbers = payload[6::3], payload[8::3]

    def _read_steps(self, payload: bytes) -> None:
        while payload:
            is_wide, number = divmod(payload[0], 16)
            layout = struct.Struct(">64H" if is_wide else "64B")
            if len(payload) <= layout.size:
                raise UnsupportedJpegError("a quantisation table is damaged")
            steps = np.empty(64, np.int64)
            steps[ZIGZAG] = layout.unpack_from(payload, 1)
            self._steps[number] = tuple(steps.tolist())
            payload = payload[1 + layout.size :]


def _members(frame: Frame, indices: list[int]) -> tuple[NDArray[np.int64], int, int]:
    """`Scan.members`, and the rows and columns of MCUs. A lone component has MCUs of one block."""
    if len(indices) == 1:
        height, width = frame.extent(indices[0])
        return np.array([(indices[0], 1, 1, 0, 0)]), -(-height // BLOCK), -(-width // BLOCK)
    members = [
        (index, *frame.components[index][:2], *place)
        for index in indices
        for place in np.ndindex(frame.components[index][:2])
    ]
    return np.array(members), *frame.grid
