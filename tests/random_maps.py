"""Maps of every shape that the format allows."""

import numpy as np

from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap


def random_map(seed, overlap=False, reach=20):
    """Random trees on a picture of up to 70×70, with vectors of up to `reach` pixels."""
    rng = np.random.default_rng(seed)
    picture = tuple(rng.integers(1, 70, 2).tolist())
    root = [(6, 6), (32, 32), picture, (16, 8), (5, 100), (64, 64)][seed % 6]

    def decide(nodes):
        possible = (nodes[:, 2] > 1) * tree.HALVE_HEIGHT | (nodes[:, 3] > 1) * tree.HALVE_WIDTH
        wanted = rng.integers(1, 4, len(nodes)) if seed % 5 else tree.QUARTER
        area = nodes[:, 2] * nodes[:, 3]
        return wanted & possible * (rng.random(len(nodes)) < np.where(area > 100, 0.8, 0.2))

    splits, blocks = tree.grow(picture, root, decide)
    precision = int(rng.choice([1, 2, 4, 8]))
    vectors = rng.integers(-reach * precision, reach * precision + 1, (len(blocks), 2))
    vectors[:, 0] *= seed % 4 > 0
    vectors[rng.random(len(blocks)) < 0.4] = vectors[0]
    return DisparityMap(
        *picture, root, splits, blocks, vectors * 8 // precision, precision, overlap
    )
