import numpy as np
import pytest
from scipy import ndimage, optimize
from synthetic import layered_pair, texture

import stereocodec
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.papers import dense
from stereocodec.disparity.papers.convex import (
    Constraints,
    Solver,
    oriented_energy,
    steering_of,
    total_variation,
)


def test_solver_finds_the_minimum_that_a_general_method_finds():
    rng = np.random.default_rng(0)
    wanted, weights, view = (rng.uniform(0.2, top, (4, 4)).astype(np.float32) for top in (5, 1, 30))
    steering = steering_of(view)
    variation, energy = 0.6 * total_variation(wanted), 0.3 * oriented_energy(wanted, steering)
    solver = Solver(wanted, Constraints(1, 4, variation, steering, energy))
    solver.descend(weights, wanted, 1000)

    def objective(field):
        return np.sum(weights * (field.reshape(4, 4) - wanted) ** 2)

    def slack(field):
        field = field.reshape(4, 4)
        return variation - total_variation(field), energy - oriented_energy(field, steering)

    start, sets = wanted.ravel().astype(float), {"type": "ineq", "fun": slack}
    general = optimize.minimize(objective, start, bounds=[(1, 4)] * 16, constraints=sets)
    assert objective(solver.feasible()) == pytest.approx(general.fun, rel=0.04)


def test_field_keeps_its_constraints_and_beats_its_blocks():
    left = texture(96, 160, channels=1).astype(np.float32)
    y, x = np.indices(left.shape)
    truth = 3 + 0.04 * y + np.sin(x / 25)
    right = ndimage.map_coordinates(left, [y, x + truth], mode="nearest")
    start = dense.block_field(left, right, rectified=True)
    sets = dense.constraints_for(start.dx, right)
    field = dense.refine(left, right, start, sets)
    assert sets.least <= field.min() <= field.max() <= sets.greatest
    assert total_variation(field) <= sets.variation
    assert oriented_energy(field, sets.steering) <= sets.energy
    assert np.abs(field - truth).mean() < 0.6 * np.abs(start.dx - truth).mean()


def test_higher_threshold_gives_fewer_blocks():
    scene = layered_pair()
    fine, coarse = (
        stereocodec.estimate_disparity(scene.left, scene.right, "dense", threshold=t)
        for t in (0.1, 100)
    )
    assert len(coarse.blocks) == 24 < len(fine.blocks)
    assert (np.abs(fine.dense() - scene.dx) < 0.5).mean() > 0.8


def test_array_of_a_user_becomes_a_map_despite_its_holes():
    expected = layered_pair(near=8).dx + 0.25
    given = expected.copy()
    given[2:5, 3:9], given[30, 40] = np.inf, np.nan
    assert np.array_equal(DisparityMap.from_dense(given).dense(), expected)


def test_masked_values_count_as_unknown():
    given = np.ma.masked_equal([[3, 3, 3, 3, -999, -999, -999, -999]] * 8, -999)
    assert (DisparityMap.from_dense(given).dense() == 3).all()


def test_field_with_vertical_parts_comes_back():
    vectors = np.random.default_rng(0).integers(-9, 9, (6, 2)) * 8
    field = DisparityMap.from_grid(30, 45, 16, vectors).field()
    assert np.array_equal(DisparityMap.from_dense(field, threshold=0).field(), field)


@pytest.mark.parametrize(
    "array", [[1, 2], [[1], [2, 3]], [["a"]], [[np.nan]], [[1e9]], np.zeros((2, 2, 3))]
)
def test_unusable_array_is_refused(array):
    with pytest.raises(stereocodec.StereoCodecError):
        DisparityMap.from_dense(array)
