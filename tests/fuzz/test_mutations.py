"""A short blind run over the targets of `make fuzz`, which needs no atheris."""

import random

import pytest
from fuzz.targets import TARGETS, accepts

MUTANTS = 120


def mutant(data, chance):
    """Data with a few short stretches removed, overwritten or added."""
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        start, length = chance.randint(0, len(data)), chance.choice([1, 1, 2, 8])
        filling = chance.choice([chance.randbytes(length), bytes(length), b"\xff" * length, b""])
        data[start : start + chance.choice([length, length, 0])] = filling
    return bytes(data)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TARGETS)
def test_mutated_input_is_read_or_refused(name):
    seeds, chance = TARGETS[name].seeds(), random.Random(name)
    assert any(accepts(name, seed) for seed in seeds)
    outcomes = [accepts(name, mutant(chance.choice(seeds), chance)) for _ in range(MUTANTS)]
    assert not all(outcomes)
