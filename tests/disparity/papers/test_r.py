from itertools import pairwise

import numpy as np
import pytest
from synthetic import layered_pair

from stereocodec.disparity.entropy import entropy_bits
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers import bma, r
from stereocodec.disparity.papers.block_errors import match_grid
from stereocodec.disparity.papers.defaults import FilledSearch
from stereocodec.disparity.papers.refinement import Refinement

LEFT, RIGHT = (view.astype(np.int32) for view in layered_pair(32, 48, channels=1, noise=6)[:2])


def recomputed(costs, choices):
    """The squared error and the bits of equations 4 and 5."""
    shares = np.unique(choices, return_counts=True)[1] / len(choices)
    return costs.at(choices).sum(), -len(choices) * np.sum(shares * np.log2(shares))


@pytest.mark.parametrize("lagrangian", [30.0, 1000.0])
def test_cost_never_rises_and_the_updated_entropy_is_the_recomputed_one(lagrangian):
    costs = match_grid(LEFT, RIGHT, FilledSearch(4, 4, range=(-10, 10)))
    blocks = len(costs.errors)
    refinement = Refinement(costs, np.ones(blocks, bool), lagrangian)
    history = []
    for step in range(3 * blocks):
        error, bits = recomputed(costs, refinement.choices)
        assert (refinement.squared_error, refinement.bits) == (error, pytest.approx(bits))
        history.append(error + lagrangian * bits)
        refinement.revisit(np.array([step % blocks]))
    assert all(later <= earlier for earlier, later in pairwise(history))
    assert history[-1] < history[0]


def test_no_single_change_improves_the_result():
    costs = match_grid(LEFT, RIGHT, FilledSearch(8, 2, range=(0, 9)))
    choices = r.refine(costs, 300.0)
    least = np.dot(recomputed(costs, choices), (1, 300))
    for block, candidate in np.ndindex(costs.errors.shape):
        changed = choices.copy()
        changed[block] = candidate
        assert np.dot(recomputed(costs, changed), (1, 300)) >= least - 1e-6


@pytest.mark.parametrize("block", [3, 4, 6])
def test_without_lambda_it_is_block_matching(block):
    plain = bma.estimate(LEFT, RIGHT, Search("bma", block), None)
    assert r.estimate(LEFT, RIGHT, Search("r", block, lagrangian=0), None) == plain


def test_a_greater_lambda_spends_fewer_bits():
    maps = (r.estimate(LEFT, RIGHT, Search("r", 4, lagrangian=x), None) for x in (0, 50, 2000))
    most, middle, least = (entropy_bits(found)["disparities"] for found in maps)
    assert most > middle > least
