import numpy as np
import pytest
from synthetic import layered_pair, planes

from stereocodec.disparity.entropy import block_values
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers.memoryless import decode_values, encode_values
from stereocodec.measure.prediction import judge, map_bits

SCENE = layered_pair(288, 384, channels=1, noise=4)


@pytest.mark.parametrize(
    "search",
    [
        Search("bma", 4),
        Search("r", 4, lagrangian=30),
        Search("r", 5, lagrangian=100),
        Search("jdblmo", precision=8, lagrangian=0.25),
    ],
)
def test_real_bytes_bear_out_the_estimate_and_contexts_beat_it(search):
    found = find_map(planes(SCENE.left), planes(SCENE.right), 8, search, None)
    assert len(found.blocks) >= 4000
    maps = map_bits(found)
    for name, rows in block_values(found).items():
        data, bits = encode_values(rows).data, maps[name]
        assert np.array_equal(decode_values(data), rows)
        assert 8 * len(data) == bits["memoryless_bits"]
        assert 0 <= bits["termination_bits"] <= 40
        symbols = 8 * len(data) - bits["table_bits"] - bits["termination_bits"]
        assert symbols == pytest.approx(bits["entropy_bits"], rel=0.01, abs=1e-6)
    coded, estimate = (sum(m[key] for m in maps.values()) for key in ("coded_bits", "entropy_bits"))
    assert coded < estimate


def test_rates_count_over_one_view():
    left = np.zeros((4, 8), np.int32)
    figures = judge(left, left + 255, DisparityMap.from_grid(4, 8, 4, [(0, 0), (0, 8)]))
    assert (figures["psnr"], figures["blocks"], figures["entropy_bpp"]) == (0, 2, 2 / 32)
