from itertools import product

import numpy as np
import pytest

from sicfile.errors import LimitExceededError
from stereocodec.disparity.entropy import histogram_bits
from stereocodec.disparity.papers.block_errors import Costs
from stereocodec.disparity.papers.mma import best_path


def random_costs(blocks, candidates, seed):
    errors = np.random.default_rng(seed).integers(0, 1000, (blocks, candidates))
    zeros = np.zeros(blocks, np.int32)
    return Costs(errors.astype(np.float32), zeros, zeros, 0, 1, candidates)


def cost(costs, choices, lagrangian):
    return costs.at(np.array(choices)).sum() + lagrangian * histogram_bits(np.bincount(choices))


def test_many_paths_equal_exhaustive_search_where_one_path_does_not():
    misses = 0
    for seed in range(8):
        costs = random_costs(5, 4, seed)
        least = min(cost(costs, choices, 200) for choices in product(range(4), repeat=5))
        assert cost(costs, best_path(costs, 200.0, 4**5), 200) == pytest.approx(least)
        misses += cost(costs, best_path(costs, 200.0, 1), 200) > least + 1
    assert misses


def test_without_lambda_it_is_block_matching():
    costs = random_costs(50, 20, 0)
    assert np.array_equal(costs.at(best_path(costs, 0.0, 8)), costs.at(costs.best()))


def test_more_paths_than_memory_holds_are_refused():
    with pytest.raises(LimitExceededError, match="at most"):
        best_path(random_costs(100_000, 2, 0), 1.0, 1000)
