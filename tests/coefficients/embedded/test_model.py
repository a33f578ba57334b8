import numpy as np
import pytest

from stereocodec.coefficients.embedded.model import CEILING, FEATURES, OWN, Batch, Model
from stereocodec.entropy.coder import Writer


class Recorder:
    def code_decisions(self, bits, zeros):
        self.chances = 1 - zeros / 2**24


def random_batch(rng):
    batch = Batch.empty()
    batch.decisions[:, :FEATURES] = rng.integers(-64, 65, (len(batch.bits), FEATURES))
    batch.decisions[:, OWN] = 1
    batch.decisions[:, CEILING] = 256
    return batch


@pytest.mark.parametrize("largest", [60000, 2**21])
def test_chances_are_the_logistic_function_under_its_ceiling(largest):
    rng = np.random.default_rng(0)
    batch = random_batch(rng)
    batch.decisions[:, CEILING] = rng.integers(128, 257, len(batch.bits))
    weights = rng.integers(-largest, largest, (2, FEATURES)).astype(np.int32)
    features = batch.decisions[:, :FEATURES]
    logits = (features @ weights.sum(0, dtype=np.int64) >> 16).clip(-416, 416)
    recorder = Recorder()
    Model(weights).code(recorder, batch, len(batch.bits))
    expected = batch.decisions[:, CEILING] / 256 / (1 + 2.0 ** (-logits / 32))
    np.testing.assert_allclose(recorder.chances, expected, atol=2e-7)


def test_model_learns_to_code_near_the_entropy():
    rng = np.random.default_rng(1)
    batch = random_batch(rng)
    chances = 1 / (1 + 2.0 ** (-batch.decisions[:, 3] / 8))
    entropy = -(chances * np.log2(chances) + (1 - chances) * np.log2(1 - chances)).sum()
    model = Model(np.zeros((2, FEATURES), np.int32))
    for _ in range(30):
        batch.bits[:] = rng.random(len(chances)) < chances
        writer = Writer()
        model.code(writer, batch, len(chances))
    assert 8 * len(writer.finish()) < 1.15 * entropy < 0.6 * len(chances)
