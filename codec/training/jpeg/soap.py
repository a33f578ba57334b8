"""SOAP (Vyas and others, 2024): Adam, along the principal axes of a matrix's gradients."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.floating]

_MOMENTUM, _MEMORY = 0.9, 0.99
_STEPS_BETWEEN_TURNS = 40


class Soap:
    """The optimiser of one matrix. Unless it `turns` the axes, it is plain Adam."""

    def __init__(self, shape: tuple[int, ...], turns: bool) -> None:
        self._turns, self._steps = turns, 0
        self._mean, self._squares = np.zeros((2, *shape), np.float32)
        self._covariances = [np.zeros((side, side), np.float32) for side in shape]
        self._axes = [np.eye(side, dtype=np.float32) for side in shape]

    def direction(self, gradient: Matrix) -> Matrix:
        """The step for a learning rate of one."""
        self._steps += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        if not self._turns:
            return self._normalised(gradient, self._mean)
        for covariance, factor in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance += (1 - _MEMORY) * (factor @ factor.T - covariance)
        if self._steps % _STEPS_BETWEEN_TURNS == 10:
            self._turn()
        rows, columns = self._axes
        step = self._normalised(rows.T @ gradient @ columns, rows.T @ self._mean @ columns)
        return rows @ step @ columns.T

    def _normalised(self, gradient: Matrix, mean: Matrix) -> Matrix:
        self._squares += (1 - _MEMORY) * (gradient**2 - self._squares)
        return np.asarray(mean / (np.sqrt(self._squares / (1 - _MEMORY**self._steps)) + 1))

    def _turn(self) -> None:
        axes = [np.linalg.eigh(covariance)[1] for covariance in self._covariances]
        rows, columns = ((new.T @ old) ** 2 for new, old in zip(axes, self._axes, strict=True))
        self._squares, self._axes = rows @ self._squares @ columns.T, axes
