import math

import bjontegaard
import numpy as np
import pytest

from stereocodec.measure.bjontegaard import OverlapError, psnr_difference, rate_difference

ANCHOR = [(0.1, 30.0), (0.22, 33.1), (0.5, 36.0), (1.1, 39.4), (2.0, 42.0)]


@pytest.mark.parametrize("seed", range(5))
def test_differences_equal_those_of_the_bjontegaard_package(seed):
    random = np.random.default_rng(seed)
    rates = 0.06 * np.cumprod(random.uniform(1.5, 2.5, 6))
    psnrs = 28 + np.cumsum(random.uniform(1.5, 3.5, 6))
    curve = list(zip(rates, psnrs, strict=True))
    arguments = (*np.transpose(ANCHOR), rates, psnrs)
    options = {"method": "pchip", "require_matching_points": False, "min_overlap": 0}
    rate, psnr = (
        bjontegaard.bd_rate(*arguments, **options),
        bjontegaard.bd_psnr(*arguments, **options),
    )
    assert rate_difference(curve, ANCHOR) == pytest.approx(rate)
    assert psnr_difference(curve, ANCHOR) == pytest.approx(psnr)


def test_four_fifths_of_the_bytes_is_minus_twenty_percent():
    assert rate_difference([(0.8 * r, p) for r, p in ANCHOR], ANCHOR) == pytest.approx(-20)


def test_order_repeats_and_exact_points_change_nothing():
    untidy = [*ANCHOR[::-1], ANCHOR[2], (0.6, 35.0), (9.0, math.inf)]
    assert rate_difference(untidy, ANCHOR) == pytest.approx(0)
    assert psnr_difference(untidy, ANCHOR) == pytest.approx(0)


@pytest.mark.parametrize(("shift", "share"), [(11, "8%"), (20, "0%")])
def test_curves_that_barely_overlap_give_no_number(shift, share):
    with pytest.raises(OverlapError, match=f"only {share} of their PSNR range"):
        rate_difference([(rate, psnr + shift) for rate, psnr in ANCHOR], ANCHOR)


def test_one_point_is_no_curve():
    with pytest.raises(OverlapError, match="fewer than two"):
        psnr_difference(ANCHOR[:1], ANCHOR)
