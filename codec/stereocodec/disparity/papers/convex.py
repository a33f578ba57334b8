"""The convex problem of dense disparity estimation (Miled, Pesquet and Parent), and its solver.

Minimise Σ weight·(v − wanted)² over fields v that keep within a range, whose total variation is
at most τ, and whose Nagel-Enkelmann energy is at most κ. The papers' objective Σ (r − L·v)² has
this form, with weight L². They only cite their solver; this is Chambolle and Pock's primal-dual
method, with a dual field for each of the two smoothness constraints.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from stereocodec.disparity.grey import Grey
from stereocodec.runtime.jit import kernel

_EDGE_CONTRAST = 4.0  # Nagel and Enkelmann's constant, in 8-bit levels a pixel
_AIM = 0.99  # of each bound, since the method reaches its bounds only in the limit

# Their product times the operators' squared norm, at most 16, must not exceed 1.
_PRIMAL_STEP, _DUAL_STEP = np.float32(1 / 4), np.float32(1 / 4)


@dataclass(frozen=True)
class Constraints:
    """The three sets. `steering` is from `steering_of`; without it there is no third set."""

    least: float
    greatest: float
    variation: float
    steering: NDArray[np.float32] | None = None
    energy: float = math.inf


class _Work(NamedTuple):
    """`ahead` is the field a step ahead, `lengths` are the first dual's, and `lines` is room."""

    ahead: Grey
    steering: NDArray[np.float32]
    duals: NDArray[np.float32]
    lengths: Grey
    lines: Grey


def steering_of(view: Grey) -> NDArray[np.float32]:
    """The square root of the Nagel-Enkelmann operator at each pixel, shape (3, height, width).

    The planes are its entries yy, xy and xx. It damps a field's gradient across the view's edges.
    """
    dy, dx = _gradient(view)
    squared = dy * dy + dx * dx
    across = np.sqrt(_EDGE_CONTRAST**2 / (squared + 2 * _EDGE_CONTRAST**2))
    along = np.sqrt(1 - across**2)
    scale = (across - along) / np.maximum(squared, 1e-12)
    return np.stack([along + scale * dy * dy, scale * dy * dx, along + scale * dx * dx])


def total_variation(field: Grey) -> float:
    """The sum of the gradient's lengths."""
    return float(np.hypot(*_gradient(field)).sum(dtype=np.float64))


def oriented_energy(field: Grey, steering: NDArray[np.float32]) -> float:
    """Nagel and Enkelmann's Σ ∇vᵀ·D·∇v."""
    (dy, dx), (yy, xy, xx) = _gradient(field), steering
    return float(((yy * dy + xy * dx) ** 2 + (xy * dy + xx * dx) ** 2).sum(dtype=np.float64))


class Solver:
    """Keeps its state from one objective to the next, since each differs little from the last."""

    def __init__(self, start: Grey, constraints: Constraints) -> None:
        self.field = np.clip(start, constraints.least, constraints.greatest, dtype=np.float32)
        self._constraints = constraints
        self._duals = np.zeros((4, *start.shape), np.float32)
        self._radius = 1.0

    def descend(self, weights: Grey, wanted: Grey, iterations: int) -> None:
        """Move `field` towards the constrained minimum of Σ weights·(field − wanted)²."""
        sets, (height, width) = self._constraints, self.field.shape
        steering = np.zeros((3, 1, width), np.float32) if sets.steering is None else sets.steering
        pull = 2 * _PRIMAL_STEP * weights
        keep: Grey = np.reciprocal(1 + pull, dtype=np.float32)
        offset = np.multiply(keep * pull, wanted, dtype=np.float32)
        ahead, lengths = self.field.copy(), np.empty((height, width), np.float32)
        work = _Work(ahead, steering, self._duals, lengths, np.zeros((3, width + 1), np.float32))
        for _ in range(iterations):
            _ascend(work)
            total = float(_DUAL_STEP) * _AIM * sets.variation
            self._radius = _radius(lengths.ravel(), total, self._radius)
            oriented = self._duals[2:].ravel()
            norm = math.sqrt(np.einsum("i,i", oriented, oriented))
            scale = max(1 - _DUAL_STEP * math.sqrt(_AIM * sets.energy) / max(norm, 1e-12), 0)
            numbers = np.array([self._radius, scale, sets.least, sets.greatest], np.float32)
            _descend(self.field, work, keep, offset, numbers)

    def feasible(self) -> Grey:
        """The field, smoothed as little as it takes to satisfy all constraints."""
        sets = self._constraints
        field: Grey = self.field
        for _ in range(20):
            if self._excess(field) <= 1:
                return field
            dy, dx = _gradient(field)
            field = field + np.float32(0.02) * (
                np.diff(dy, axis=0, prepend=0) + np.diff(dx, axis=1, prepend=0)
            )
            field = field.clip(sets.least, sets.greatest).astype(np.float32)
        mean = np.clip(field.mean(), sets.least, sets.greatest)
        return np.asarray(mean + (field - mean) / (1.001 * self._excess(field)), np.float32)

    def _excess(self, field: Grey) -> float:
        """By what factor the field's contrast is too high."""
        sets = self._constraints
        energy = 0 if sets.steering is None else oriented_energy(field, sets.steering)
        return max(
            total_variation(field) / max(sets.variation, 1e-30),
            math.sqrt(energy / max(sets.energy, 1e-30)),
        )


def _gradient(field: Grey) -> tuple[Grey, Grey]:
    """Forward differences, zero in the last row and column."""
    return np.diff(field, axis=0, append=field[-1:]), np.diff(field, axis=1, append=field[:, -1:])


@kernel
def _ascend(work: _Work) -> None:
    """Add the gradient to the first dual field, and the steered gradient to the second."""
    ahead, steering, duals, lengths, lines = work
    height, width = ahead.shape
    for y in range(height):
        below, row = min(y + 1, height - 1), min(y, steering.shape[1] - 1)
        down, across = lines[0], lines[1]
        for x in range(width):
            down[x] = _DUAL_STEP * (ahead[below, x] - ahead[y, x])
        for x in range(width - 1):
            across[x] = _DUAL_STEP * (ahead[y, x + 1] - ahead[y, x])
        across[width - 1] = 0
        for x in range(width):
            duals[0, y, x] = vertical = duals[0, y, x] + down[x]
            duals[1, y, x] = horizontal = duals[1, y, x] + across[x]
            lengths[y, x] = np.sqrt(vertical * vertical + horizontal * horizontal)
        for axis in range(2):
            for x in range(width):
                duals[2 + axis, y, x] += (
                    steering[axis, row, x] * down[x] + steering[axis + 1, row, x] * across[x]
                )


@kernel
def _radius(lengths: np.ndarray, total: float, guess: float) -> float:
    """The radius beyond which the lengths' parts sum to `total`, or 0, by Newton's method.

    Clipping the dual field to it is the step that projects onto the ball of total variation.
    """
    radius = guess
    for _ in range(50):
        count, beyond = 0, 0.0
        for value in lengths:
            count += value > radius
            beyond += max(value - radius, 0.0)
        better = max(radius + (beyond - total) / count, 0.0) if count else 0.0
        if abs(better - radius) <= 0.02 * radius:
            return better
        radius = better
    return radius


@kernel
def _descend(field: Grey, work: _Work, keep: Grey, offset: Grey, numbers: np.ndarray) -> None:
    """Finish the dual step, move the field along the duals' divergence, and look a step ahead."""
    ahead, steering, duals, lengths, lines = work
    radius, scale, least, greatest = numbers[0], numbers[1], numbers[2], numbers[3]
    height, width = field.shape
    for x in range(width + 1):
        lines[0, x] = lines[1, x] = lines[2, x] = 0
    for y in range(height):
        row, above, down, across = (
            min(y, steering.shape[1] - 1),
            lines[y & 1],
            lines[1 - (y & 1)],
            lines[2],
        )
        for axis in range(2):
            for x in range(width):
                duals[axis, y, x] *= radius / max(lengths[y, x], radius, np.float32(1e-20))
                duals[2 + axis, y, x] *= scale
        for axis in range(2):
            flow = across if axis else down
            for x in range(width):
                steered = (
                    steering[axis, row, x] * duals[2, y, x]
                    + steering[axis + 1, row, x] * duals[3, y, x]
                )
                flow[uintp(x + axis)] = duals[axis, y, x] + steered
        across[width] = 0
        inside = np.float32(y < height - 1)
        for x in range(width):
            divergence = inside * down[x] - above[x] + across[x + 1] - across[x]
            moved = keep[y, x] * (field[y, x] + _PRIMAL_STEP * divergence) + offset[y, x]
            moved = min(max(moved, least), greatest)
            ahead[y, x] = moved + moved - field[y, x]
            field[y, x] = moved
