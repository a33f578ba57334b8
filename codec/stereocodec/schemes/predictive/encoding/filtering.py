"""The encoder's choice of a tile's post-filter, by trying each on a sample of the tile."""

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.network.convolutions import Convolutions
from stereocodec.postfilter.correction import correction
from stereocodec.region import Region
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import LEFT
from stereocodec.schemes.predictive.encoding.efforts import Effort
from stereocodec.schemes.predictive.encoding.prediction import Originals
from stereocodec.schemes.predictive.tile import STRENGTH, CodedTile, Filtering, Plan

_WINDOW = 52  # pixels on a side, with which a filter's cells fill whole batches fairly well
_FEWEST_WINDOWS, _SPARSEST = 6, 29
_PRIOR = STEP * STEP  # so much squared correction counts as right: a flat sample proves nothing
_CHANCE = 0.2  # by which a sample's best strength may fall short of the whole view's
_FLOOR = 0.01 * STEP * STEP  # of a pixel's squared error: where there is less, little is at stake


def choose_filter(
    plan: Plan, originals: Originals, coded: CodedTile, region: Region, effort: Effort
) -> tuple[int, NDArray[np.floating]]:
    """The filter that gains most beyond its time, and the channels' shares of full strength."""
    step, evidence = coded.step, plan.evidence(coded)
    assert step
    offered = plan.models.filters if effort.exchange else plan.models.filters[:2]
    networks = {choice: each for choice, each in enumerate(offered) if each}

    def measure(window: Region) -> NDArray[np.floating]:
        """Sums of the error, and then of each correction, times the error and times itself."""
        errors = (
            originals.channels(LEFT, window.moved(*region[:2])) - coded.planes[:, *window.slices]
        )
        wanted = step.divide(errors).astype(float)
        given = np.array(
            [wanted, *(correction(each, evidence, window) for each in networks.values())]
        )
        return np.stack([(given * wanted).sum(axis=(2, 3)), (given * given).sum(axis=(2, 3))], 1)

    windows = Region.whole(*region.shape).cut(_WINDOW, _WINDOW)
    every = min(len(windows) // _FEWEST_WINDOWS, _SPARSEST) | 1
    sample = windows[every // 2 :: every]
    (errors, _), *sums = np.sum(parallel_map(measure, sample), axis=0)
    at_stake = errors.sum() + _FLOOR * sum(window.area for window in sample)
    options = [(0.0, 0, np.zeros(len(errors)))]
    for (choice, network), (products, squares) in zip(networks.items(), sums, strict=True):
        shares = np.clip((products + _PRIOR) / (squares + _PRIOR) + _CHANCE, 0, 1)
        gain = (2 * shares * products - shares**2 * squares).sum() / at_stake
        worth = gain - effort.exchange * _work(network) if effort.exchange else 1
        options.append((worth, choice, shares))
    return max(options, key=lambda option: option[0])[1:]


def filtering_of(choice: int, shares: NDArray[np.floating], usual: float) -> Filtering:
    return Filtering(choice, tuple(STRENGTH.nearest(usual * share) for share in shares))


def _work(network: Convolutions) -> float:
    """In thousands of weights for each pixel."""
    return sum(layer.weights.size for layer in network.layers) / 4000
