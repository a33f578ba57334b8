"""The compiled coder against constriction, which is the authority."""

import sys
from contextlib import suppress

import numpy as np
import pytest
from synthetic import shifted_pair

import stereocodec
from sicfile.errors import DamagedFileError
from stereocodec.entropy.coder import Reader, Table, Writer, frequencies
from stereocodec.entropy.library import ConstrictionWriter, array_writer

constriction = pytest.importorskip("constriction")


def random_tables(rng, count, alphabet):
    """From even ones to those with frequencies of 1."""
    counts = rng.integers(1, 2**30, (count, alphabet)) >> rng.integers(0, 31, (count, alphabet))
    return frequencies(counts + np.eye(alphabet, dtype=int)[rng.integers(alphabet, size=count)])


def random_call(rng):
    """The name of a coder's method, its symbols, and its other argument."""
    count, alphabet = rng.integers(0, 12), rng.choice([2, 3, 17, 300])
    symbols = rng.integers(alphabet, size=count, dtype=np.int32)
    values = rng.integers(2**31, size=count, dtype=np.int32)
    width = int(rng.integers(32))
    calls = [
        ("code", symbols, Table(random_tables(rng, 1, alphabet)[0])),
        ("code_each", symbols, random_tables(rng, count, alphabet)),
        ("code_bits", values >> (31 - width), width),
    ]
    return calls[rng.integers(len(calls))]


def assert_same_bytes_after_each(calls):
    """So that every call is once the end of a stream."""
    ours, theirs = Writer(), ConstrictionWriter()
    for name, symbols, argument in calls:
        for writer in (ours, theirs):
            assert np.array_equal(getattr(writer, name)(symbols, argument), symbols)
        assert ours.finish() == theirs.finish()
    reader = Reader(theirs.finish(), "left")
    for name, symbols, argument in calls:
        assert np.array_equal(getattr(reader, name)(0 * symbols, argument), symbols)


@pytest.mark.parametrize("seed", range(4))
def test_any_calls_give_the_same_bytes(seed):
    rng = np.random.default_rng(seed)
    for length in range(40):
        assert_same_bytes_after_each([random_call(rng) for _ in range(length)])


@pytest.mark.parametrize("zero_words", [1, 2, 9])
@pytest.mark.parametrize("filler", [b"\0", b"\xff"], ids=["carry", "no carry"])
def test_a_carry_runs_through_many_words(zero_words, filler):
    """The symbols of a payload with a long run of equal bytes keep the interval astride a round
    number. Its lower end spells ones until the run ends, and after zeros a carry then clears them.
    """
    rng = np.random.default_rng(zero_words)
    for _ in range(10):
        payload = b"\x40" + rng.bytes(rng.integers(3, 11)) + filler * 4 * (zero_words + 2) + b"\x80"
        tables = frequencies(rng.integers(1, 4, (2 * len(payload), 256)))
        symbols = Reader(payload, "left").code_each(np.zeros(len(tables), np.int32), tables)
        calls = [("code_each", symbols[at, None], tables[at, None]) for at in range(len(symbols))]
        assert_same_bytes_after_each(calls)
        (writer := Writer()).code_each(symbols, tables)
        assert writer.finish().startswith(payload[:-1])


def test_decisions_are_symbols_of_two_frequencies():
    rng = np.random.default_rng(0)
    tables, bits = random_tables(rng, 5000, 2), rng.integers(2, size=5000, dtype=np.int32)
    (ours := Writer()).code_decisions(bits.copy(), tables[:, 0].astype(np.int32))
    (theirs := ConstrictionWriter()).code_each(bits, tables)
    assert ours.finish() == theirs.finish()


def test_any_bytes_give_the_same_symbols_or_are_refused_by_both():
    rng, refused = np.random.default_rng(0), 0
    family = constriction.stream.model.Categorical(perfect=False)
    for _ in range(300):
        data = b"\xff" * rng.integers(8) + rng.bytes(rng.integers(24))
        tables, ours, theirs = random_tables(rng, 40, 5), None, None
        words = np.frombuffer(data + bytes(-len(data) % 4), ">u4").astype(np.uint32)
        with suppress(DamagedFileError):
            ours = Reader(data, "left").code_each(np.zeros(40, np.int32), tables).tolist()
        with suppress(AssertionError):  # constriction's word for a point outside every interval
            theirs = constriction.stream.queue.RangeDecoder(words).decode(family, tables - 1.0)
            theirs = theirs.tolist()
        assert ours == theirs
        refused += ours is None
    assert 0 < refused < 300


def test_without_constriction_a_file_has_the_same_bytes(monkeypatch):
    views = shifted_pair(20, 30)[:2]
    assert isinstance(array_writer(), ConstrictionWriter)
    data = stereocodec.encode(*views, scheme="vls")
    monkeypatch.setitem(sys.modules, "constriction", None)
    assert isinstance(array_writer(), Writer)
    assert stereocodec.encode(*views, scheme="vls") == data
