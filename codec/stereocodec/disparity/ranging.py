"""Finding where a pair's disparities lie, coarse to fine, with no range given."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.disparity.pyramid import Grey, halve, local_mean
from stereocodec.runtime.jit import kernel, subroutine

BLOCK = 8

_COARSEST_SIDE = 128
_HORIZONTAL_REACH = 0.35  # of the width, to either side
_VERTICAL_REACH = 0.06  # of the height
_LONGEST_SCAN = 128  # pixels; finer levels only refine, which keeps the time linear

# A match's error counts this much more for each pixel, up to 3, by which it leaves its
# neighbours or the epipolar plane. Found on the training pairs.
_ROUGHNESS = 0.08
_OFF_PLANE = 0.2
_NOISE = 0.5 * BLOCK * BLOCK


@dataclass(frozen=True)
class Survey:
    """A first match for each square of `side` pixels.

    `vectors` holds (dy, dx) in pixels, shape (rows, columns, 2). `trust`, shape (rows, columns),
    runs from 0 for a guess to 1 for a perfect match of clear texture. `plane` holds (a, b, c) of
    the best fit dy = a + b·y + c·x, which tells how the cameras were misaligned. `energies`,
    shape (rows, columns, 2), holds the squared texture of each square's match and of itself.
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


class _Matches(NamedTuple):
    """As in `Survey`, at one level, with the `vectors` in whole pixels and their `fractions`."""

    vectors: NDArray[np.float32]
    fractions: NDArray[np.float32]
    trust: NDArray[np.float32]
    energies: NDArray[np.float32]


def survey(
    left: Grey, right: Grey, limits: tuple[int, int] | None = None, finest: int = 0
) -> Survey:
    """Match grey views on an 8-bit scale, from a small copy up to one halved `finest` times.

    `limits` is the range of dx, where it is known.
    """
    levels = [(left, right)]
    while max(levels[-1][0].shape) > _COARSEST_SIDE:
        levels.append((halve(levels[-1][0]), halve(levels[-1][1])))
    found = None
    for level in range(len(levels) - 1, min(finest, len(levels) - 1) - 1, -1):
        found = _match_level(*levels.pop(), 1 << level, found, limits)
    assert found is not None
    return found


def _match_level(
    left: Grey, right: Grey, scale: int, coarser: Survey | None, limits: tuple[int, int] | None
) -> Survey:
    height, width = right.shape
    shape = -(-height // BLOCK), -(-width // BLOCK)
    if coarser is None:
        reach = int(_HORIZONTAL_REACH * width) + 2
        low, high, rows = -reach, reach, int(_VERTICAL_REACH * height) + 2
        vectors, expected = np.zeros((*shape, 2), np.float32), np.zeros(shape, np.float32)
    else:
        low, high = (end // scale for end in coarser.extent(axis=1))
        slack = 2 + (high - low) // 8
        low, high, rows = low - slack, high + slack, 0 if high - low <= _LONGEST_SCAN else -1
        doubled = coarser.vectors.repeat(2, axis=0).repeat(2, axis=1)[: shape[0], : shape[1]]
        vectors = np.rint(doubled / scale)
        expected = _plane_at(coarser.plane, shape, BLOCK * scale) / scale
    if limits and coarser is None:
        low, high = max(limits[0] // scale, -width), min(-(-limits[1] // scale), width)

    left, right = _texture(left), _texture(right)
    contrast = (np.vdot(right, right) + 1) / (np.vdot(left, left) + 1)
    left *= np.sqrt(contrast)
    trust = np.empty(shape, np.float32)
    fractions, energies = np.empty_like(vectors), np.empty_like(vectors)
    _match(left, right, expected, (low, high), rows, _Matches(vectors, fractions, trust, energies))
    energies[..., 0] /= contrast
    trust *= _agreement(vectors)
    vectors = (vectors + fractions) * np.float32(scale)
    return Survey(
        BLOCK * scale, vectors, trust, _fit_plane(vectors[..., 0], trust, scale), energies
    )


def _texture(view: Grey) -> Grey:
    """The view less its local mean, which exposure and lighting change, with a border."""
    height, width = view.shape
    borders = (BLOCK, BLOCK + -height % BLOCK), (BLOCK, BLOCK + -width % BLOCK)
    return np.pad(view - local_mean(view, 2), borders)


def _agreement(vectors: NDArray[np.float32]) -> NDArray[np.bool_]:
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


def _fit_plane(dy: Grey, trust: Grey, scale: int) -> NDArray[np.float64]:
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


@subroutine
def _error(left: Grey, right: Grey, y: int, x: int, dy: int, dx: int) -> float:
    top = min(max(y + dy, 0), left.shape[0] - BLOCK)
    start = min(max(x + dx, 0), left.shape[1] - BLOCK)
    total = np.float32(0)
    for row in range(BLOCK):
        part = np.float32(0)
        for i in range(BLOCK):
            error = right[uintp(y + row), uintp(x + i)] - left[uintp(top + row), uintp(start + i)]
            part += error * error
        total += part
    return float(total)


@subroutine
def _energy(view: Grey, y: int, x: int) -> float:
    top, start = min(max(y, 0), view.shape[0] - BLOCK), min(max(x, 0), view.shape[1] - BLOCK)
    total = 0.0
    for index in range(BLOCK * BLOCK):
        total += view[uintp(top + index // BLOCK), uintp(start + index % BLOCK)] ** 2
    return total


@kernel
def _match(
    left: Grey,
    right: Grey,
    expected: Grey,
    limits: tuple[int, int],
    reach: int,
    matches: _Matches,
) -> None:
    """Improve whole-pixel `vectors` in place, and estimate their fractions by parabolas.

    A block tries its neighbours' vectors, then each dx within `limits` in the rows within
    `reach` of its expected dy, and then the eight vectors around its best one.
    """
    (low, high), (vectors, fractions, trust, energies) = limits, matches
    rows, columns = trust.shape
    length = high - low + 1
    scanned = max(2 * reach + 1, 0) * length
    for row in range(rows):
        for column in range(columns):
            y, x = BLOCK * (row + 1), BLOCK * (column + 1)
            level = round(expected[row, column])
            above, before = vectors[max(row - 1, 0), column, 1], vectors[row, max(column - 1, 0), 1]
            best, best_error, best_dy, best_dx = np.inf, 0.0, level, level
            centre_dy = centre_dx = level
            for trial in range(9 + scanned + 9):
                if trial < 9:
                    i = min(max(row + (0, -1, 2)[trial // 3], 0), rows - 1)
                    j = min(max(column + (0, -1, 2)[trial % 3], 0), columns - 1)
                    dy, dx = int(vectors[i, j, 0]), int(vectors[i, j, 1])
                elif trial < 9 + scanned:
                    dy, dx = level - reach + (trial - 9) // length, low + (trial - 9) % length
                else:
                    around = trial - 9 - scanned
                    if around == 0:
                        centre_dy, centre_dx = best_dy, best_dx
                    dy, dx = centre_dy + around // 3 - 1, centre_dx + around % 3 - 1
                if trial and dy == best_dy and dx == best_dx:
                    continue
                error = _error(left, right, y, x, dy, dx)
                penalty = _ROUGHNESS * (min(abs(dx - above), 3) + min(abs(dx - before), 3))
                if reach <= 0:
                    penalty += _OFF_PLANE * min(abs(dy - level), 3)
                cost = (error + _NOISE) * (1 + penalty) + 1e-3 * (abs(dy - level) + abs(dx))
                if cost < best:
                    best, best_error, best_dy, best_dx = cost, error, dy, dx
            vectors[row, column, 0], vectors[row, column, 1] = best_dy, best_dx
            energies[row, column, 0] = _energy(left, y + best_dy, x + best_dx)
            energies[row, column, 1] = _energy(right, y, x)
            flattest = np.inf
            for axis in range(2):
                less = _error(left, right, y, x, best_dy - 1 + axis, best_dx - axis)
                more = _error(left, right, y, x, best_dy + 1 - axis, best_dx + axis)
                curvature = max(less + more - 2 * best_error, 1e-6)
                fractions[row, column, axis] = min(max((less - more) / (2 * curvature), -0.5), 0.5)
                flattest = min(flattest, curvature / 2)
            trust[row, column] = max(1 - (best_error + _NOISE) / flattest, 0)
