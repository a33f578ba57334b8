"""How much of its prediction each block of the right view uses.

Each block has one of four modes. Mode 0 drops the prediction. The others give it a gain in each
channel and at each scale, fitted to the pair: a gain near 1 everywhere is the plain residual,
other gains make up for exposure, and gains that fall towards the fine scales smooth a noisy or
ill-matched prediction. The gains apply to wavelet coefficients, so blocks leave no edges.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sicfile.rangecoder import Coder, Table, frequencies
from stereocodec.arrays import Plane
from stereocodec.jit import kernel

import os
BLOCK_BITS, MODES, _ROUNDS, _GAIN_BITS = (int(v) for v in os.environ.get("W", "5,4,6,4").split(","))
_NOISE, _MODE_COST = (float(v) for v in os.environ.get("N", "0.1,1").split(","))
_LARGEST_GAIN = (4 << _GAIN_BITS) - 1
_GAIN_CHANGES = Table(
    frequencies([1 + 1024 // (1 + min(x, _LARGEST_GAIN + 1 - x)) ** 2 for x in range(_LARGEST_GAIN + 1)])
)

Channels = list[list[Plane]]
"""For each channel its subbands: the low band, then HL, LH and HH from coarse to fine."""


@dataclass(frozen=True)
class BlockWeights:
    """`modes` has a mode for each block. `gains`, in sixteenths, has shape (MODES, channels,
    scales), where scale 0 is the low band and the last is the finest level."""

    modes: Plane
    gains: NDArray[np.int32]

    @classmethod
    def empty(cls, channels: int, height: int, width: int, levels: int) -> "BlockWeights":
        blocks = -(-height >> BLOCK_BITS), -(-width >> BLOCK_BITS)
        return cls(np.zeros(blocks, np.int32), np.zeros((MODES, channels, levels + 1), np.int32))

    def apply(self, prediction: Channels) -> None:
        """Weigh the subbands of a prediction, in place."""
        for channel, bands in enumerate(prediction):
            for index, band in enumerate(bands):
                scale, level = _scale_and_level(index, len(bands))
                _weigh(band, level, self.modes, self.gains[:, channel, scale].copy())

    def code(self, coder: Coder) -> None:
        """Write the weights, or read them into these arrays."""
        for gains in self.gains[1:].reshape(MODES - 1, -1):
            changes = np.diff(gains, prepend=np.int32(1 << _GAIN_BITS)) & _LARGEST_GAIN
            changes = coder.code(changes, _GAIN_CHANGES)
            gains[:] = (1 << _GAIN_BITS) + np.cumsum(changes) & _LARGEST_GAIN
        lines = self.modes if len(self.modes) <= self.modes.shape[1] else self.modes.T
        counts = np.ones((MODES, MODES), np.int64)
        before = np.zeros_like(lines[0])
        for line in lines:
            line[:] = coder.code_each(line.copy(), frequencies(counts)[before])
            np.add.at(counts, (before, line), 2)
            before = line

    def fit(self, target: Channels, prediction: Channels, step: float) -> tuple[float, float]:
        """Choose the modes and the gains in turn. Returns estimated bits without and with them.

        The bits of n coefficients with mean square error e count as n/2·log2(1 + e / noise), where
        the noise stands for what the quantiser of this step removes.
        """
        count, energy, product, power = self._moments(target, prediction)
        floor = _NOISE * step**2 * count + 1e-9
        gains = np.zeros(self.gains.shape)
        gains[1:] = 1
        for mode in range(2, MODES):
            gains[mode, :, -3:] = (np.array([0.9, 0.7, 0.4]) ** (mode-1))[-gains.shape[2] :]
        gains = gains.reshape(MODES, -1)

        def errors(gain: np.ndarray) -> np.ndarray:
            return np.asarray(np.maximum(energy - gain * (2 * product - gain * power), 0) + floor)

        prices = np.zeros((MODES, 1))
        for remaining in reversed(range(_ROUNDS)):
            bits = np.array([(count * np.log2(errors(g) / floor)).sum(1) / 2 for g in gains])
            modes = (bits + prices).argmin(0)
            prices[:, 0] = -_MODE_COST * np.log2(np.bincount(modes, minlength=MODES) + 0.5)
            for mode in range(1, MODES if remaining else 0):
                trust = (modes == mode)[:, None] * count / errors(gains[mode])
                best = ((trust * product).sum(0) + 1) / ((trust * power).sum(0) + 1)
                gains[mode] = np.rint(best * (1 << _GAIN_BITS)).clip(0, _LARGEST_GAIN)
                gains[mode] /= 1 << _GAIN_BITS
        self.modes.flat = modes
        self.gains.flat = gains * (1 << _GAIN_BITS)
        return float(bits[0].sum()), float(bits.min(0).sum())

    def _moments(self, target: Channels, prediction: Channels) -> np.ndarray:
        """Sums of 1, t², t·p and p², shape (4, blocks, channels × scales)."""
        sums = np.zeros((*self.gains.shape[1:], *self.modes.shape, 4))
        for channel, (bands, predicted) in enumerate(zip(target, prediction, strict=True)):
            for index, band in enumerate(bands):
                scale, level = _scale_and_level(index, len(bands))
                _add_moments(band, predicted[index], level, sums[channel, scale])
        return np.ascontiguousarray(sums.reshape(-1, self.modes.size, 4).T)


def _scale_and_level(index: int, bands: int) -> tuple[int, int]:
    """A subband's index into the gains, and how often its size was halved."""
    scale = (index + 2) // 3
    return scale, bands // 3 + 1 - max(scale, 1)


@kernel
def _weigh(band: Plane, level: int, modes: Plane, gains: np.ndarray) -> None:
    for y in range(band.shape[0]):
        for x in range(band.shape[1]):
            gain = gains[modes[y << level >> BLOCK_BITS, x << level >> BLOCK_BITS]]
            band[y, x] = (gain * band[y, x] + (1 << _GAIN_BITS - 1)) >> _GAIN_BITS


@kernel
def _add_moments(target: Plane, prediction: Plane, level: int, sums: np.ndarray) -> None:
    for y in range(target.shape[0]):
        for x in range(target.shape[1]):
            row, column = y << level >> BLOCK_BITS, x << level >> BLOCK_BITS
            wanted, offered = float(target[y, x]), float(prediction[y, x])
            sums[row, column, 0] += 1
            sums[row, column, 1] += wanted * wanted
            sums[row, column, 2] += wanted * offered
            sums[row, column, 3] += offered * offered
