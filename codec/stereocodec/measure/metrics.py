"""The figures by which a decoded pair is judged."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    """`column` names it in a `Point` and in results.csv, and `plot` is the stem of its plot's file.

    `scale` gives a value that rises with the quality, for Bjøntegaard differences to take their
    mean over. It is infinite for a perfect value.
    """

    name: str
    column: str
    plot: str
    template: str
    scale: Callable[[float], float]
    in_decibels: bool = False

    @property
    def axis(self) -> str:
        return f"{self.name} (dB)" if self.in_decibels else self.name

    def plotted(self, value: float) -> float:
        return self.scale(value) if self.in_decibels else value


def _nearness(distance: float) -> float:
    """Values crowd together near the perfect one, and a logarithm spreads them."""
    return -10 * math.log10(distance) if distance > 0 else math.inf


def _nearness_to_1(value: float) -> float:
    return _nearness(1 - value)


def _nearness_to_100(value: float) -> float:
    return _nearness(100 - value)


PSNR = Metric("PSNR", "psnr", "rate-distortion", "{:.2f} dB", float, in_decibels=True)
MS_SSIM = Metric("MS-SSIM", "ms_ssim", "ms-ssim", "{:.5f}", _nearness_to_1, in_decibels=True)
SSIMULACRA2 = Metric("SSIMULACRA 2", "ssimulacra2", "ssimulacra2", "{:.1f}", _nearness_to_100)
BUTTERAUGLI = Metric("Butteraugli", "butteraugli", "butteraugli", "{:.3f}", _nearness)
WRONG_BY_SGBM = Metric("% wrong by SGBM", "wrong_sgbm", "depth-sgbm", "{:.2f}", _nearness)
WRONG_BY_BM = Metric("% wrong by BM", "wrong_bm", "depth-bm", "{:.2f}", _nearness)

FOR_THE_EYE = (SSIMULACRA2, BUTTERAUGLI)
FOR_DEPTH = (WRONG_BY_SGBM, WRONG_BY_BM)
METRICS = (PSNR, MS_SSIM, *FOR_THE_EYE, *FOR_DEPTH)
