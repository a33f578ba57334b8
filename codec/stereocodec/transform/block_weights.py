"""How much of its prediction each block of the right view uses.

Each block has one of four modes. Mode 0 drops the prediction. The others give it a gain in each
channel and at each scale, fitted to the pair: a gain near 1 everywhere is the plain residual,
other gains make up for exposure, and gains that fall towards the fine scales smooth a noisy or
ill-matched prediction. The gains apply to wavelet coefficients, so blocks leave no edges.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import Coder, Table, frequencies
from stereocodec.runtime.arrays import Plane
from stereocodec.runtime.jit import kernel

BLOCK_BITS = 5
MODES = 4

_GAIN_BITS = 4
_UNITY = 1 << _GAIN_BITS
_GAINS = 4 * _UNITY
_GAIN_CHANGES = Table(
    frequencies([1 + 1024 // (1 + min(change, _GAINS - change)) ** 2 for change in range(_GAINS)])
)

# Chosen on training pairs, where sizes hardly depend on them.
_ROUNDS = 8
_NOISE = 0.1  # in squared steps
_FIRST_SMOOTHING = (0.9, 0.7, 0.4)  # of the three finest levels; mode m starts at its power m − 1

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
            changes = np.diff(gains, prepend=np.int32(_UNITY)) % _GAINS
            changes = coder.code(changes, _GAIN_CHANGES)
            gains[:] = (_UNITY + np.cumsum(changes)) % _GAINS
        # Each line is coded given the one before. Lines run the long way, to be few.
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
        gains = self._first_gains(exposure=np.sqrt((energy.sum() + 1) / (power.sum() + 1)))

        def errors(gain: np.ndarray) -> np.ndarray:
            return np.asarray(np.maximum(energy - gain * (2 * product - gain * power), 0) + floor)

        def bits_by_mode() -> np.ndarray:
            return np.array([(count * np.log2(errors(gain) / floor)).sum(1) / 2 for gain in gains])

        bits = bits_by_mode()
        modes = bits.argmin(0)
        for _ in range(_ROUNDS):
            for mode in range(1, MODES):
                trust = (modes == mode)[:, None] * count / errors(gains[mode])
                best = ((trust * product).sum(0) + 1) / ((trust * power).sum(0) + 1)
                gains[mode] = np.rint(best * _UNITY).clip(0, _GAINS - 1) / _UNITY
            bits = bits_by_mode()
            prices = -np.log2(np.bincount(modes, minlength=MODES) + 0.5)
            modes = (bits + prices[:, None]).argmin(0)
        self.modes.flat[:] = modes
        self.gains.flat[:] = gains * _UNITY
        return float(bits[0].sum()), float(bits.min(0).sum())

    def _first_gains(self, exposure: float) -> np.ndarray:
        """Ever smoother modes to start from, shape (MODES, channels × scales)."""
        gains = np.zeros(self.gains.shape)
        gains[1:] = exposure
        for mode in range(2, MODES):
            gains[mode, :, -3:] *= np.power(_FIRST_SMOOTHING[-self.gains.shape[2] :], mode - 1)
        return gains.reshape(MODES, -1)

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
            band[y, x] = (gain * band[y, x] + _UNITY // 2) >> _GAIN_BITS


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
