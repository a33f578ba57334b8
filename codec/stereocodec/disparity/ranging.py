"""Finding where a pair's disparities lie, coarse to fine, with no range given."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.texture import DEPTH, STRIP, halved, texture
from stereocodec.region import Region
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.jit import inlined, kernel
from stereocodec.runtime.simd import Lanes, high_product, join, load, square_pairs, total
from stereocodec.runtime.threads import parallel_map

BLOCK = 8

_COARSEST_SIDE = 128
_HORIZONTAL_REACH = 0.35  # of the width, to either side
_VERTICAL_REACH = 0.06  # of the height
_LONGEST_SCAN = 128  # pixels; finer levels only refine, which keeps the time linear

# A match's error counts this much more for each pixel, up to 3, by which it leaves its
# neighbours or the epipolar plane. Found on the training pairs.
_ROUGHNESS = 0.08
_OFF_PLANE = 0.2

_UNIT = 8  # a texture counts eighths of an 8-bit level, so that a block's error fits int32
_NOISE = 0.5 * (BLOCK * _UNIT) ** 2


@dataclass(frozen=True)
class Survey:
    """A first match for each square of `side` pixels.

    `vectors` holds (dy, dx) in pixels, shape (rows, columns, 2). `trust`, shape (rows, columns),
    runs from 0 for a guess to 1 for a perfect match of clear texture. `plane` holds (a, b, c) of
    the best fit dy = a + b·y + c·x, which tells how the cameras were misaligned. `energies`,
    shape (rows, columns, 2), holds the mean squared texture of each square's match and its own.
    """

    side: int
    vectors: NDArray[np.float32]
    trust: NDArray[np.float32]
    plane: NDArray[np.float64]
    energies: NDArray[np.float32]

    def extent(self, axis: int, outliers: float = 0.005) -> tuple[int, int]:
        """Whole pixels around the trusted dy (axis 0) or dx (axis 1), less a share at each end."""
        values, weights = self.vectors[..., axis].ravel(), self.trust.ravel() + 1e-6
        least = int(np.floor(values.min()))
        shares = np.bincount(np.rint(values - least).astype(np.intp), weights).cumsum()
        low, high = np.searchsorted(shares / shares[-1], (outliers, 1 - outliers)) + least
        return int(low) - 1, int(high) + 1

    def expected_dy(self) -> NDArray[np.float32]:
        """The plane at the centre of each square."""
        return _plane_at(self.plane, self.trust.shape, self.side)


class _Level(NamedTuple):
    """The textures at one scale, and what their blocks are to try. Vectors are in whole pixels.

    contrast: the left texture's over the right one's.
    starts, expected: each block's (dy, dx) by the coarser level, and its dy by that one's plane.
    scan: the dx from scan[0] to scan[1] are tried, in the rows within scan[2] of the expected one.
    """

    left: NDArray[np.int16]
    right: NDArray[np.int16]
    contrast: float
    starts: NDArray[np.int32]
    expected: NDArray[np.int32]
    scan: tuple[int, int, int]


class _Matches(NamedTuple):
    """As in `Survey`, at one level, with the `vectors` in whole pixels and their `fractions`."""

    vectors: NDArray[np.int32]
    fractions: NDArray[np.float32]
    trust: NDArray[np.float32]
    energies: NDArray[np.float32]


def survey(
    left: Samples, right: Samples, bit_depth: int, limits: tuple[int, int] | None, finest: int
) -> Survey:
    """Match the views' brightness, from a small copy up to one halved `finest` times.

    `limits` is the range of dx, where it is known.
    """
    levels = [(left, right, bit_depth)]
    while max(left.shape[1:]) > _COARSEST_SIDE:
        left, right, bit_depth = halved(left, bit_depth), halved(right, bit_depth), DEPTH
        levels.append((left, right, bit_depth))
    found = None
    while found is None or len(levels) > finest:
        scale = 1 << (len(levels) - 1)
        found = _match_level(_prepare(*levels.pop(), scale, found, limits), scale)
    return found


def _prepare(
    left: Samples,
    right: Samples,
    bit_depth: int,
    scale: int,
    coarser: Survey | None,
    limits: tuple[int, int] | None,
) -> _Level:
    _, height, width = right.shape
    shape = -(-height // BLOCK), -(-width // BLOCK)
    if coarser is None:
        reach = int(_HORIZONTAL_REACH * width) + 2
        low, high, rows = -reach, reach, int(_VERTICAL_REACH * height) + 2
        if limits:
            low, high = max(limits[0] // scale, -width), min(-(-limits[1] // scale), width)
        starts, expected = np.zeros((*shape, 2), np.int32), np.zeros(shape, np.int32)
    else:
        low, high = (end // scale for end in coarser.extent(axis=1))
        slack = 2 + (high - low) // 8
        low, high, rows = low - slack, high + slack, 0 if high - low <= _LONGEST_SCAN else -1
        starts = np.rint(coarser.vectors / scale).astype(np.int32).repeat(2, 0).repeat(2, 1)
        expected = np.rint(_plane_at(coarser.plane, shape, BLOCK * scale) / scale).astype(np.int32)
    textures, energies = zip(*(_texture(view, bit_depth) for view in (left, right)), strict=True)
    contrast = min(max(math.sqrt(energies[0] / energies[1]), 1 / 3.9), 3.9)
    return _Level(textures[0], textures[1], contrast, starts, expected, (low, high, rows))


def _texture(view: Samples, bit_depth: int) -> tuple[NDArray[np.int16], float]:
    """The view less its local mean, within a border of zeros, and its energy on a sample."""
    _, height, width = view.shape
    result = np.zeros([side + -side % BLOCK + 2 * BLOCK for side in (height, width)], np.int16)

    def fill(strip: Region) -> float:
        part = texture(view, bit_depth, strip, (0, 1), (_UNIT / 2 ** (DEPTH - 8),))[0]
        result[strip.moved(BLOCK, BLOCK).slices] = part
        return float(np.square(part[::5], dtype=np.float32).sum())

    return result, _NOISE + sum(parallel_map(fill, Region.whole(height, width).cut(STRIP, width)))


def _match_level(level: _Level, scale: int) -> Survey:
    shape = level.expected.shape
    vectors, trust = np.empty((*shape, 2), np.int32), np.empty(shape, np.float32)
    fractions, energies = np.empty((2, *shape, 2), np.float32)
    matches = _Matches(vectors, fractions, trust, energies)
    strips = Region.whole(*shape).cut(STRIP // BLOCK, shape[1])
    parallel_map(lambda strip: _match(level, strip.top, strip.bottom, matches), strips)
    trust *= _agreement(vectors)
    exact = np.add(vectors, fractions, dtype=np.float32) * np.float32(scale)
    return Survey(BLOCK * scale, exact, trust, _fit_plane(exact[..., 0], trust, scale), energies)


def _agreement(vectors: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Whether a neighbour has nearly the same vector. Matches by chance stand alone."""
    agrees = np.full(vectors.shape[:2], vectors.size == 2)
    for field, marks in ((vectors, agrees), (vectors.swapaxes(0, 1), agrees.T)):
        gaps = np.abs(field[1:] - field[:-1])
        close = (gaps[..., 0] <= 1) & (gaps[..., 1] <= 1)
        marks[1:] |= close
        marks[:-1] |= close
    return agrees


def _plane_at(plane: NDArray[np.float64], shape: tuple[int, ...], side: int) -> NDArray[np.float32]:
    y, x = ((np.arange(count) + 0.5) * side for count in shape)
    return np.asarray(plane[0] + plane[1] * y[:, None] + plane[2] * x, np.float32)


def _fit_plane(dy: np.ndarray, trust: np.ndarray, scale: int) -> NDArray[np.float64]:
    """Least squares, reweighted so that ever smaller misfits count as outliers."""
    chosen = np.flatnonzero(trust > 0)
    chosen = chosen[:: len(chosen) // 1000 + 1]
    if len(chosen) == 0:
        return np.zeros(3)
    y, x = (np.array(np.unravel_index(chosen, dy.shape)) + 0.5) * BLOCK * scale
    centre = np.array([0, y.mean(), x.mean()])
    terms = np.stack([np.ones_like(y), y, x], axis=1) - centre
    values, trusted = dy.ravel()[chosen], trust.ravel()[chosen]
    plane = np.array([np.median(values), 0, 0])
    damping = np.diag([1e-6, 1, 1]) * [1, *2 * [(BLOCK * scale) ** 2]]
    for tolerance in (2, 1, 0.5, 0.25, 0.25):
        misfit = (values - terms @ plane) / (tolerance * scale)
        weighted = terms.T * (trusted / (1 + misfit**2) ** 2)
        plane = np.linalg.solve(weighted @ terms + damping, weighted @ values)
    plane[0] -= plane @ centre
    return plane


@inlined
def _block(plane: np.ndarray, y: int, x: int) -> Lanes:
    """The 64 samples from a corner on, or the nearest that the plane holds."""
    height, width = plane.shape
    at = min(max(y, 0), height - BLOCK) * width + min(max(x, 0), width - BLOCK)
    return join(_four_rows(plane, at, width), _four_rows(plane, at + 4 * width, width))


@inlined
def _four_rows(plane: np.ndarray, at: int, width: int) -> Lanes:
    upper = join(load(plane, at, BLOCK), load(plane, at + width, BLOCK))
    return join(upper, join(load(plane, at + 2 * width, BLOCK), load(plane, at + 3 * width, BLOCK)))


@inlined
def _energy(samples: Lanes) -> int:
    return int(total(square_pairs(samples)))


@kernel
def _match(level: _Level, first: int, stop: int, matches: _Matches) -> None:
    """Match some rows of blocks, and estimate the fractions by parabolas.

    A block tries nine neighbours' vectors, then the level's scan, and then the eight vectors
    around its best one. It sees no result from another task's rows.
    """
    left, right, contrast, starts, expected, (low, high, reach) = level
    vectors, fractions, trust, energies = matches
    rows, columns = trust.shape
    for row in range(first, stop):
        for column in range(columns):
            y, x, usual = BLOCK * (row + 1), BLOCK * (column + 1), expected[row, column]
            own = _block(right, y, x)
            wanted = high_product(own << 3, int(contrast * 2**13))
            above = (vectors if row > first else starts)[max(row - 1, 0), column, 1]
            before = vectors[row, column - 1, 1] if column else starts[row, 0, 1]
            best, best_error, best_dy, best_dx = np.inf, 0, 0, 0
            for trial in range(11):
                if trial < 9:
                    i = min(max(row + (0, -1, 2)[trial // 3], 0), rows - 1)
                    j = min(max(column + (0, -1, 2)[trial % 3], 0), columns - 1)
                    is_matched = first <= i < row or (i == row and j < column)
                    source = vectors if is_matched else starts
                    top, start = source[i, j, 0], source[i, j, 1]
                    bottom, end = top, start
                elif trial == 9:
                    top, bottom, start, end = usual - reach, usual + reach, low, high
                else:
                    top, bottom, start, end = best_dy - 1, best_dy + 1, best_dx - 1, best_dx + 1
                for dy in range(top, bottom + 1):
                    for dx in range(start, end + 1):
                        error = _energy(wanted - _block(left, y + dy, x + dx))
                        if error + _NOISE >= best:
                            continue
                        penalty = _ROUGHNESS * (min(abs(dx - above), 3) + min(abs(dx - before), 3))
                        if reach <= 0:
                            penalty += _OFF_PLANE * min(abs(dy - usual), 3)
                        cost = (error + _NOISE) * (1 + penalty) + (abs(dy - usual) + abs(dx)) / 16
                        if cost < best:
                            best, best_error, best_dy, best_dx = cost, error, dy, dx
            vectors[row, column, 0], vectors[row, column, 1] = best_dy, best_dx
            y, x, flattest = y + best_dy, x + best_dx, np.inf
            energies[row, column, 0] = _energy(_block(left, y, x)) / (BLOCK * _UNIT) ** 2
            energies[row, column, 1] = _energy(own) / (BLOCK * _UNIT) ** 2
            for axis in range(2):
                less = _energy(wanted - _block(left, y - 1 + axis, x - axis))
                more = _energy(wanted - _block(left, y + 1 - axis, x + axis))
                curvature = max(less + more - 2.0 * best_error, 1e-6)
                fractions[row, column, axis] = min(max((less - more) / (2 * curvature), -0.5), 0.5)
                flattest = min(flattest, curvature / 2)
            trust[row, column] = max(1 - (abs(best_error) + _NOISE) / flattest, 0)
