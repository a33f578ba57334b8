import numpy as np

from stereocodec.entropy.coder import Reader, Writer
from stereocodec.transform.block_weights import BlockWeights


def bands(seed):
    rng = np.random.default_rng(seed)
    return [rng.integers(-1000, 1000, (64, 32)).astype(np.int32) for _ in range(4)]


def test_blocks_weigh_a_good_prediction_and_drop_a_bad_one():
    prediction = bands(0)
    target = [np.vstack([a[:32] // 2, b[32:]]) for a, b in zip(prediction, bands(1), strict=True)]
    weights = BlockWeights.empty(1, 128, 64, levels=1)
    weights.fit([target], [prediction], step=10)
    weights.apply([prediction])
    for wanted, offered in zip(target, prediction, strict=True):
        assert np.abs(wanted - offered)[:32].max() <= 1
        assert np.abs(offered[32:]).max() < 100


def test_weights_come_back_from_their_stream():
    rng = np.random.default_rng(0)
    written, read = (BlockWeights.empty(3, 300, 100, levels=4) for _ in range(2))
    written.modes[:] = rng.integers(0, 4, written.modes.shape)
    written.gains[1:] = rng.integers(0, 64, written.gains[1:].shape)
    modes, gains = written.modes.copy(), written.gains.copy()
    writer = Writer()
    written.code(writer)
    read.code(Reader(writer.finish(), "right"))
    np.testing.assert_array_equal(read.modes, modes)
    np.testing.assert_array_equal(read.gains, gains)
