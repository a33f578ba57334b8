import os
import subprocess
import sys

import numpy as np
from numba import njit

from stereocodec.runtime.simd import (
    LANES,
    add_pairs,
    dot,
    high_product,
    join,
    load,
    load_alternate,
    multiply_divide,
    narrow,
    rounded_product,
    square_pairs,
    store,
    take,
    total,
    widen,
)

EDGES = [0, 1, -1, 2**31 - 1, -(2**31), 2**30, 2**24 + 1, -255]


def numbers(seed, count=LANES):
    random = np.random.default_rng(seed)
    values = random.integers(-(2**31), 2**31, count) >> random.integers(31, size=count)
    values[random.permutation(count)[: len(EDGES)]] = EDGES
    return values.astype(np.int32)


@njit
def combine(first, second, results):
    a, b = load(first, 0, LANES), load(second, 0, LANES)
    for row, value in enumerate(
        (a + b, a - 7, a * b, a & b, a | b, a << 3, a >> (b & 31), min(a, b), max(a, -5), abs(a))
    ):
        store(results[row], 0, value)


def test_operators_act_as_numpy_does_on_int32():
    a, b, results = numbers(0), numbers(1), np.empty((10, LANES), np.int32)
    combine(a, b, results)
    plain = [a + b, a - 7, a * b, a & b, a | b, a << 3, a >> (b & 31)]
    assert np.array_equal(results, [*plain, np.minimum(a, b), np.maximum(a, -5), abs(a)])


@njit
def divide(factors, others, divisors, results):
    for at in range(0, len(factors), LANES):
        divisor = load(divisors, at, LANES)
        product = widen(load(factors, at, LANES)) * widen(load(others, at, LANES))
        store(results[0], at, product // widen(divisor))
        store(results[1], at, narrow(product))


def test_wide_products_are_divided_exactly_and_round_down():
    divisors = np.abs(numbers(2, 4096) >> 1) + 1
    factors, others = numbers(3, 4096), numbers(4, 4096) >> 10
    factors[::2] = divisors[::2] - np.arange(2048) % 2  # whole quotients, and just short of them
    results = np.empty((2, 4096), np.int64)
    divide(factors, others, divisors, results)
    assert np.array_equal(results[0], factors.astype(np.int64) * others // divisors)
    assert np.array_equal(results[1], factors * others)


@njit
def scale(first, second, divisors, results):
    a, b = load(first, 0, LANES), load(second, 0, LANES)
    store(results[0], 0, rounded_product(a, b, 22))
    store(results[1], 0, multiply_divide(a, b >> 18, load(divisors, 0, LANES)))


def test_narrow_lanes_are_multiplied_without_loss():
    a, b, results = numbers(7), numbers(8), np.empty((2, LANES), np.int32)
    divisors, wide = np.abs(numbers(9) >> 1) + 2**14, a.astype(np.int64)
    scale(a, b, divisors, results)
    assert np.array_equal(results[0], ((wide * b + 2**21) >> 22).astype(np.int32))
    assert np.array_equal(results[1], wide * (b >> 18) // divisors)


@njit
def fetch(values, offsets, results):
    store(results[0], 0, load_alternate(values, 3))
    store(results[1], 0, take(values, 5, load(offsets, 0, LANES)))
    store(results[2], 0, dot(load(values, 0, LANES), values[20]))


def test_values_are_fetched_from_their_places():
    values, results = numbers(5, 64), np.empty((3, LANES), np.int32)
    offsets = np.random.default_rng(6).integers(-5, 59, LANES)
    fetch(values, offsets, results)
    halves = values.view(np.int16).reshape(-1, 2).astype(np.int32)
    assert np.array_equal(
        results, [values[3:35:2], values[5 + offsets], halves[:LANES] @ halves[20]]
    )


BEYOND = """
import numba, numpy as np, pytest
from stereocodec.runtime.simd import load, store
copy = numba.njit(lambda values, source, target: store(values, target, load(values, source, 16)))
copy(np.zeros(20, np.int32), 4, 4)
for source, target in ((5, 0), (0, 5), (-1, 0)):
    pytest.raises(IndexError, copy, np.zeros(20, np.int32), source, target)
"""


def test_bounds_are_checked_where_numba_checks_its_own():
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    subprocess.run([sys.executable, "-c", BEYOND], env=environment, check=True)


@njit
def gather(first, second, joined):
    a, b = load(first, 0, LANES), load(second, 0, LANES)
    store(joined, 0, join(a, a ^ b))
    return total(a)


def test_lanes_are_joined_and_summed_in_32_bits():
    first, second, joined = numbers(1), numbers(2), np.zeros(2 * LANES, np.int32)
    assert gather(first, second, joined) == first.sum(dtype=np.int32)
    assert joined.tolist() == [*first, *(first ^ second)]


@njit
def multiply_halves(first, second, results):
    a, b = load(first, 0, 32), load(second, 0, 32)
    store(results[0], 0, high_product(a, b))
    store(results[1], 0, high_product(a, -9000))
    store(results[2], 0, square_pairs(a))
    store(results[2], LANES, add_pairs(b))


def test_lanes_of_16_bits_are_multiplied_and_paired():
    a, b = (numbers(seed).view(np.int16) for seed in (3, 4))
    results, wide = np.empty((3, 2 * LANES), np.int32), a.astype(np.int32)
    multiply_halves(a, b, results)
    pairs = [*(wide[::2] ** 2 + wide[1::2] ** 2), *(b[::2] + b[1::2])]
    assert np.array_equal(results, [wide * b >> 16, wide * -9000 >> 16, pairs])
