import numpy as np
import pytest
from random_maps import random_map

from sicfile.errors import DamagedFileError, LimitExceededError
from stereocodec.disparity.coding import decode_map, encode_map
from stereocodec.disparity.coding.adaptive import Batch, Counts, code_batch
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import LARGEST_DISPARITY
from stereocodec.entropy.coder import Writer, frequencies
from stereocodec.entropy.symbols import resume, suspend
from stereocodec.runtime.jit import kernel


def size(disparity):
    return sum(map(len, encode_map(disparity).values()))


@pytest.mark.parametrize("seed", range(60))
def test_any_map_comes_back(seed):
    made = random_map(seed, overlap=seed % 7 < 3, reach=(1, 20, LARGEST_DISPARITY)[seed // 20])
    assert decode_map(encode_map(made), made.height, made.width) == made


def test_zero_map_costs_nothing():
    assert size(DisparityMap.zero(500, 700)) == 0


def test_constant_map_costs_little():
    vectors = np.tile([8, 200], (63, 88, 1))
    assert size(DisparityMap.from_grid(500, 700, 8, vectors)) < 40


def test_neighbours_make_a_smooth_map_cheaper_than_a_shuffled_one():
    y, x = np.mgrid[:40, :40]
    smooth = np.stack([0 * y, 8 * ((y + x) // 6)], axis=-1).reshape(-1, 2)
    shuffled = np.random.default_rng(0).permutation(smooth)
    sizes = [size(DisparityMap.from_grid(320, 320, 8, vectors)) for vectors in (smooth, shuffled)]
    assert sizes[0] < sizes[1] / 3


def test_arbitrary_bytes_give_a_map_or_name_the_damage():
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(300):
        names = "block_lengths", "disparities"
        sections = {name: rng.bytes(rng.integers(40)) for name in names}
        try:
            decoded = decode_map(sections, 37, 50)
        except DamagedFileError as error:
            outcomes |= {name for name in names if name in str(error)}
        else:
            outcomes.add("map")
            assert decoded.labels().min() == 0
            assert decoded.blocks[:, 2:].prod(axis=1).sum() == 37 * 50
    assert outcomes >= {"map", "block_lengths"}


def test_claim_of_too_many_blocks_is_refused():
    sections = encode_map(DisparityMap.from_grid(2, 2, 1, np.zeros((4, 2), int)))
    with pytest.raises(DamagedFileError, match="block_lengths"):
        decode_map(sections, 10_000, 10_000)


def test_map_too_fine_for_a_file_is_refused():
    with pytest.raises(LimitExceededError, match="larger blocks"):
        encode_map(DisparityMap.from_grid(1100, 1100, 1, np.zeros((1100**2, 2), np.int32)))


@kernel
def code(stream, counts, batch):
    suspend(code_batch(resume(stream), counts, batch, np.int64(0), len(batch.symbols)))


def test_batch_is_coded_with_the_frequencies_of_the_counts():
    counts, groups = np.array([[5, 1, 9], [2, 7, 3]]), [0, 1, 1, 2]
    contexts, symbols = np.array([0, 1, 1] * 9, np.int32), np.array([3, 2, 0] * 9, np.int32)
    ours, plain = Writer(), Writer()
    learning, batch = Counts.from_prior(counts, groups), Batch.with_room(len(symbols))
    with ours.stream(len(symbols)) as stream:
        code(stream, learning, batch._replace(symbols=symbols, contexts=contexts))
    plain.code_each(symbols, frequencies((counts[:, groups] * [16, 8, 8, 16])[contexts]))
    assert ours.finish() == plain.finish()
    assert (learning.by_group - counts).tolist() == [[0, 0, 72], [72, 72, 0]]
