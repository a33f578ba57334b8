import numpy as np

from stereocodec.coefficients.embedded.model import FEATURES, Batch, Model
from stereocodec.entropy.coder import Writer


class Recorder:
    def code_each(self, symbols, tables):
        self.chances = tables[:, 1] / 2**24
        return symbols


def random_batch(rng):
    batch = Batch.empty()
    batch.features[:] = rng.integers(-64, 65, batch.features.shape)
    batch.rows[:] = 0, 1
    batch.ceilings[:] = 256
    return batch


def test_chances_are_the_logistic_function_under_its_ceiling():
    rng = np.random.default_rng(0)
    batch = random_batch(rng)
    batch.ceilings[:] = rng.integers(128, 257, len(batch.ceilings))
    weights = rng.integers(-60000, 60000, (2, FEATURES)).astype(np.int32)
    logits = (batch.features @ weights.sum(0, dtype=np.int64) >> 16).clip(-416, 416)
    recorder = Recorder()
    Model(weights).code(recorder, batch, len(batch.bits))
    expected = batch.ceilings / 256 / (1 + 2.0 ** (-logits / 32))
    np.testing.assert_allclose(recorder.chances, expected, atol=2e-7)


def test_model_learns_to_code_near_the_entropy():
    rng = np.random.default_rng(1)
    batch = random_batch(rng)
    chances = 1 / (1 + 2.0 ** (-batch.features[:, 3] / 8))
    entropy = -(chances * np.log2(chances) + (1 - chances) * np.log2(1 - chances)).sum()
    model = Model(np.zeros((2, FEATURES), np.int32))
    for _ in range(30):
        batch.bits[:] = rng.random(len(chances)) < chances
        writer = Writer()
        model.code(writer, batch, len(chances))
    assert 8 * len(writer.finish()) < 1.15 * entropy < 0.6 * len(chances)
