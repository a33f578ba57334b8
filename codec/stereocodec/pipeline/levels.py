"""Samples that skip levels, coded as indices into a table: the chapter "Levels" of FORMAT.md.

Ten bits at the top of sixteen, or a tone curve, leave gaps that no predictor knows of. Without a
table, a lossless coder pays for them in every sample. A table that leaves levels out on purpose
bounds the error.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, deflate, varint
from stereocodec.runtime.arrays import Samples

SECTION = "levels"

Table = NDArray[np.int64]
"""The levels in use, rising."""

_EACH_CHANNEL, _EACH_VIEW = 1, 2  # flags: what has a table of its own

_SHALLOWEST = 8
_LEAST_SPARE_BITS = 3
_STRIP_ROWS = 256
_PROBED_PIXELS = 1 << 15

# A table must promise this share of the file, and a further table as much again. Ordinary pictures
# then have none, and an older decoder can read them.
_LEAST_GAIN = 0.015


@dataclass(frozen=True, eq=False)
class Levels:
    """Tables by view and then by channel. Either list has one entry where all share it."""

    tables: list[list[Table]]
    bit_depth: int
    """That of the indices."""

    def to_indices(self, planes: Samples, view: int) -> Samples:
        """The index of the nearest level, for each sample of view 0 or 1."""
        indices = np.empty(planes.shape, np.uint8 if self.bit_depth <= 8 else np.uint16)
        for channel, plane in enumerate(planes):
            table = self._table(view, channel)
            borders = (table[:-1] + table[1:]) // 2
            lookup = np.searchsorted(borders, np.arange(table[-1] + 1)).astype(indices.dtype)
            indices[channel] = lookup[plane]
        return indices

    def to_samples(self, indices: Samples, view: int) -> Samples:
        """The inverse. A file that was cut can decode to an index beyond its table."""
        planes = np.empty(indices.shape, np.uint16)
        for channel, plane in enumerate(indices):
            self._table(view, channel).astype(np.uint16).take(plane, 0, planes[channel], "clip")
        return planes

    def _table(self, view: int, channel: int) -> Table:
        tables = self.tables[view % len(self.tables)]
        return tables[channel % len(tables)]

    def pack(self) -> bytes:
        sharing = _EACH_VIEW * (len(self.tables) > 1) + _EACH_CHANNEL * (len(self.tables[0]) > 1)
        tables = [table for of_view in self.tables for table in of_view]
        # The gaps of a smooth curve change little, so their differences are stored.
        bends = np.concatenate([np.diff(table, 2, prepend=[0, 0]) for table in tables])
        signed = bends.astype(np.int16).astype(np.int32)
        folded = ((signed << 1) ^ (signed >> 31)).astype(">u2")
        high_then_low = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
        counts = b"".join(varint(len(table)) for table in tables)
        return bytes([sharing, self.bit_depth]) + counts + deflate(high_then_low)

    @classmethod
    def read(cls, cursor: Cursor, channels: int, bit_depth: int) -> Self:
        """From all that is left to a cursor. `bit_depth` is that of the samples."""
        sharing, index_depth = cursor.integer(1), cursor.integer(1)
        if sharing > _EACH_CHANNEL | _EACH_VIEW:
            raise needs_upgrade(f"tables of levels of the kind {sharing}")
        each = channels if sharing & _EACH_CHANNEL else 1
        counts = [cursor.varint() for _ in range(each * (2 if sharing & _EACH_VIEW else 1))]
        if not 1 <= index_depth <= bit_depth or not all(0 < n <= 1 << index_depth for n in counts):
            raise cursor.damaged("its levels do not fit their bit depth")
        stored = np.frombuffer(cursor.inflate(2 * sum(counts)), np.uint8).astype(np.int64)
        folded = (stored[: sum(counts)] << 8) | stored[sum(counts) :]
        bends = np.split((folded >> 1) ^ -(folded & 1), np.cumsum(counts)[:-1])
        tables = [part.cumsum().cumsum() & 0xFFFF for part in bends]
        if any(table.max() >> bit_depth for table in tables):
            raise cursor.damaged("a level exceeds the bit depth")
        return cls([tables[at : at + each] for at in range(0, len(tables), each)], index_depth)


def find_levels(views: Sequence[Samples], bit_depth: int) -> Levels | None:
    """The tables that promise the smallest lossless file of one view or two, if any pay."""
    used = [[_used(plane) for plane in planes] for planes in views]
    best = _narrow_range(used, bit_depth)
    if all(table[-1] - table[0] < len(table) for of_view in used for table in of_view):
        return best
    probes = [_probe(planes) for planes in views]
    scale = views[0].size / probes[0].size
    least_bits = scale * sum(map(_estimated_bits, probes))
    for tables in _candidates(used):
        longest = max(len(table) for of_view in tables for table in of_view)
        levels = Levels(tables, _index_depth(longest, bit_depth))
        indices = (levels.to_indices(probe, view) for view, probe in enumerate(probes))
        bits = scale * sum(map(_estimated_bits, indices)) + 8 * len(levels.pack())
        is_like_best = best and _shape(best.tables) == _shape(tables)
        if bits < least_bits * (1 if is_like_best else 1 - _LEAST_GAIN):
            best, least_bits = levels, bits
    return best


def sparse_levels(views: Sequence[Samples], bit_depth: int, max_error: int) -> Levels:
    """Tables of few levels, of which one is within `max_error` of each sample."""
    dense = find_levels(views, bit_depth) or Levels([[np.arange(1 << bit_depth)]], bit_depth)
    tables = [[_thinned(table, max_error) for table in of_view] for of_view in dense.tables]
    longest = max(len(table) for of_view in tables for table in of_view)
    return Levels(tables, _index_depth(longest, bit_depth))


def _thinned(table: Table, max_error: int) -> Table:
    """One level amid each run that it can stand for. Both ends stay, as they mark clipping."""
    levels = table.tolist()
    kept = [levels[0]]
    while (start := bisect_right(levels, kept[-1] + max_error)) < len(levels):
        end = bisect_right(levels, levels[start] + 2 * max_error) - 1
        is_near_the_top = levels[-1] - levels[start] <= max_error
        kept.append(levels[-1] if is_near_the_top else (levels[start] + levels[end]) // 2)
    return np.union1d(kept, table[-1:])


def _narrow_range(used: list[list[Table]], bit_depth: int) -> Levels | None:
    """All levels from the lowest to the highest, if those are few. Coders expect a full range."""
    levels = np.concatenate([table for of_view in used for table in of_view])
    table = np.arange(levels.min(), levels.max() + 1)
    depth = _index_depth(len(table), bit_depth)
    return Levels([[table]], depth) if depth <= bit_depth - _LEAST_SPARE_BITS else None


def _index_depth(count: int, bit_depth: int) -> int:
    return min(max((count - 1).bit_length(), _SHALLOWEST), bit_depth)


def _shape(tables: list[list[Table]]) -> tuple[int, int]:
    return len(tables), len(tables[0])


def _used(plane: Samples) -> Table:
    seen = np.zeros(1 << 16, bool)
    for top in range(0, len(plane), _STRIP_ROWS):
        seen[plane[top : top + _STRIP_ROWS]] = True
    return np.flatnonzero(seen)


def _candidates(used: list[list[Table]]) -> Iterator[list[list[Table]]]:
    """Each way to share tables, the fewest first, with and without the levels missed by chance."""
    by_channel = [reduce(np.union1d, tables) for tables in zip(*used, strict=True)]
    by_view = [[reduce(np.union1d, tables)] for tables in used]
    ways = [[[reduce(np.union1d, by_channel)]], by_view, [by_channel], used]
    for tables in {_shape(way): way for way in ways}.values():
        yield [[_completed(table) for table in of_view] for of_view in tables]
        yield tables


def _completed(table: Table) -> Table:
    """Divide each gap into steps like those around it. A regular table costs almost nothing."""
    gaps = np.diff(table)
    if not len(gaps):
        return table
    around = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, 16, "reflect"), 33)
    usual = np.partition(around, 8)[:, 8]  # the lower quartile, as many gaps span several steps
    places = np.cumsum([0, *np.maximum(np.rint(gaps / usual), 1).astype(int)])
    return np.rint(np.interp(np.arange(places[-1] + 1), places, table)).astype(np.int64)


def _probe(planes: Samples) -> Samples:
    """Pairs of rows, spread evenly, shape (channels, rows, width)."""
    _, height, width = planes.shape
    stride = max(2, 2 * height * width // _PROBED_PIXELS)
    tops = np.arange(0, height, stride)
    return planes[:, np.column_stack([tops, np.minimum(tops + 1, height - 1)]).ravel()]


def _estimated_bits(probe: Samples) -> float:
    """About what a probe costs: the logarithms of its errors after a simple prediction."""
    planes = probe.astype(np.int32)
    if len(planes) == 3:
        planes[::2] -= planes[1]
    upper, lower = planes[:, ::2], planes[:, 1::2]
    before = np.concatenate([upper[..., :1], lower[..., :-1]], axis=2)
    return 2 * float(np.log2(1 + np.abs(2 * lower - upper - before)).sum())
