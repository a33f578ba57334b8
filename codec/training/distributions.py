"""The family of distributions that the networks predict, and the tables that stand for it.

A coefficient is a Gaussian whose log width is itself spread, by the shape. A floor under the
variance stands for the quantiser's own error: with it, the log-likelihood is the cost in rate plus
distortion that an ideal quantiser reaches, so no effort goes into what quantisation hides.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.special import ndtr
from torch import Tensor

from stereocodec.coefficients.learned import tables
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.encoding.fitting import MASSES, NODES, WIDEST_SPREAD
from stereocodec.coefficients.learned.indices import Coefficients
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.network.layers import ONE

_PRIOR_WEIGHT = 40  # in examples


def bits(errors: Tensor, log_scales: Tensor, shapes: Tensor, floor: float) -> Tensor:
    """Minus log2 of the density, up to a constant. Errors and scales are in steps."""
    nodes, masses = (torch.tensor(v, dtype=torch.float32)[:, None, None] for v in (NODES, MASSES))
    logs = (log_scales + nodes * (shapes * WIDEST_SPREAD)).clamp(-12, 20)
    precisions = torch.rsqrt(torch.exp(logs * float(np.log(4))) + floor)
    squares = (errors * precisions).square()
    nearest = squares[-1].detach()  # the widest component: taking it out keeps the sum above zero
    densities = masses * precisions * torch.exp((0.5 * (nearest - squares)).clamp(min=-30))
    # Far beyond the widest component a table still has room, so outliers must not rule the step.
    weights = (30 / nearest).clamp(max=1)
    return weights * (0.5 * nearest - densities.sum(0).log()) / float(np.log(2))


class Tally:
    """Counts of the symbols that the coder really wrote, on top of what the family foretells."""

    def __init__(self, classes: Classes, lossless: bool, floor: float) -> None:
        self._prior = _prior(classes, lossless, floor)
        self.heads, self.tails = (np.zeros_like(counts) for counts in self._prior)
        self.misses = np.zeros((2, classes.outlier + 1, 2, 2))  # their sum and their number
        self._lossless = lossless

    def add(self, coded: Coefficients, errors: NDArray[np.floating]) -> None:
        """`errors` are the originals less the means, in steps."""
        _, classes, variants, values = coded
        heads, present = (2 - (values & 1)) * (values != 0), values != 0
        rows = 2 * classes + variants
        np.add.at(self.heads.reshape(-1), rows * tables.HEADS + heads, 1.0)
        tails = 2 * tables.buckets_of(np.abs(values[present])) + (values[present] < 0)
        rows = 2 * rows[present] + heads[present] - 1
        np.add.at(self.tails.reshape(-1), rows * tables.TAILS + tails, 1.0)
        if not self._lossless:
            sizes, variants = np.abs(values[present]), variants[present]
            misses = (np.abs(errors[present]) - (sizes - variants / 2)) * STEP
            cells = 4 * classes[present] + 2 * variants + (sizes > 1)
            np.add.at(self.misses[0].reshape(-1), cells, misses)
            np.add.at(self.misses[1].reshape(-1), cells, 1.0)

    def fade(self, factor: float) -> None:
        self.heads *= factor
        self.tails *= factor
        self.misses *= factor

    def export(self) -> dict[str, NDArray[np.integer]]:
        """Probabilities as the eighths of an octave by which they exceed 2**−22."""
        shifts = self.misses[0] / (self.misses[1] + _PRIOR_WEIGHT)
        archive: dict[str, NDArray[np.integer]] = {"shifts": np.rint(shifts).astype(np.int8)}
        for name, counts, prior in zip(
            ("heads", "tails"), (self.heads, self.tails), self._prior, strict=True
        ):
            total = counts + _PRIOR_WEIGHT * prior
            shares = total / total.max(axis=-1, keepdims=True)
            archive[name] = np.rint(8 * (22 + np.log2(shares.clip(2**-22)))).astype(np.uint8)
        return archive


def _prior(classes: Classes, lossless: bool, floor: float) -> tuple[np.ndarray, np.ndarray]:
    scales, shapes = np.divmod(np.arange(classes.outlier), classes.shapes)
    log_scales = np.append((classes.lowest + (scales + 0.5) * classes.spacing) / ONE, 0)
    spreads = np.append((shapes + 0.5) / classes.shapes, 0.5) * WIDEST_SPREAD
    # A faint, much wider component keeps outliers affordable.
    widths = 2 ** (log_scales[:, None] + spreads[:, None] * NODES)
    widths = np.hstack([np.sqrt(widths**2 + floor / 3), 1 + 4 * widths[:, -1:]])[:, None, None]
    masses = np.append(MASSES, 2e-5)

    def beyond(magnitudes: np.ndarray, sign: int) -> np.ndarray:
        """The probability of an index of at least a magnitude, by class and variant."""
        variant = np.arange(2)[:, None]
        edges = (
            magnitudes - 0.5 - sign * (variant + 0.5) / 4
            if lossless
            else np.maximum(magnitudes - 0.4 - variant / 2, 0.45)
        )
        return np.asarray(ndtr(-edges[..., None] / widths) @ masses)

    first = 2 * tables.BUCKET_STARTS.astype(float) + 1
    spans = 2.0**tables.EXTRA_BITS
    tails = np.empty((len(log_scales), 2, 2, len(first), 2))
    for even, negative in np.ndindex(2, 2):
        # Odd and even magnitudes take turns within a bucket: scale up its middle one.
        middle, sign = first + even + 2 * (spans // 2) - (spans > 1), 1 - 2 * negative
        tails[:, :, even, :, negative] = (beyond(middle, sign) - beyond(middle + 1, sign)) * spans
    tails = tails.reshape(len(log_scales), 2, 2, -1).clip(1e-30)
    present = tails.sum(axis=-1)
    zero = 1 - beyond(np.ones(1), 1) - beyond(np.ones(1), -1)
    heads = np.concatenate([zero, present], axis=-1)
    return heads / heads.sum(axis=-1, keepdims=True), tails / present[..., None]
