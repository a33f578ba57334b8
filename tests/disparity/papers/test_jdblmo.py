from itertools import pairwise

import numpy as np
import pytest
from synthetic import layered_pair

from stereocodec.disparity.compensation import compensate
from stereocodec.disparity.entropy import entropy_bits
from stereocodec.disparity.options import Search
from stereocodec.disparity.papers import jdblmo
from stereocodec.disparity.papers.defaults import FilledSearch
from stereocodec.disparity.papers.quadtree import match_quadtree

# The size leaves blocks at the edges with one, two and four children.
LEFT, RIGHT = (view.astype(np.int32) for view in layered_pair(75, 102, channels=1, noise=3)[:2])


def checked_cost(refinement):
    """J from the finished map alone, which the running totals must equal."""
    found = refinement.to_map()
    error = np.sum((compensate(LEFT[None], found)[0] - RIGHT) ** 2)
    bits = sum(entropy_bits(found).values())
    assert (refinement.squared_error, refinement.bits) == (error, pytest.approx(bits))
    return error + refinement.lagrangian * bits


@pytest.mark.parametrize(("block", "lagrangian"), [(32, 0.0), (32, 20.0), (32, 500.0), (19, 50.0)])
def test_cost_falls_with_each_pass_and_the_updated_entropy_is_the_recomputed_one(block, lagrangian):
    refinement = jdblmo.JointRefinement(
        match_quadtree(LEFT, RIGHT, FilledSearch(block, 2)), lagrangian
    )
    history = [checked_cost(refinement)]
    history += [checked_cost(refinement) for _ in refinement.passes()]
    assert len(history) > 2
    assert all(later < earlier for earlier, later in pairwise(history))


def test_no_single_division_or_revisit_raises_the_cost():
    quadtree = match_quadtree(LEFT, RIGHT, FilledSearch(32, 1))
    refinement = jdblmo.JointRefinement(quadtree, 200.0)
    history = [checked_cost(refinement)]
    for node in np.flatnonzero(np.diff(quadtree.offspring)):
        if refinement.used[node]:
            for step in (refinement.revisit, refinement.divide):
                step(np.array([node]))
                history.append(checked_cost(refinement))
    assert all(later <= earlier for earlier, later in pairwise(history))
    assert history[-1] < history[0]


def test_lambda_decides_how_far_blocks_divide():
    fine, coarse = (
        jdblmo.estimate(LEFT, RIGHT, Search("jdblmo", lagrangian=x), None) for x in (10, 1e9)
    )
    assert [4, 4] in fine.blocks[:, 2:].tolist()
    assert len(coarse.blocks) == 3 * 4
