import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sicfile.errors import DamagedFileError
from stereocodec.entropy.coder import Reader, Table, Writer, frequencies

counts = st.lists(st.integers(0, 2**30), min_size=2, max_size=9).filter(any)


@given(counts)
def test_frequencies_are_positive_and_fill_the_range(values):
    table = frequencies(values)
    assert table.min() >= 1
    assert table.sum() == 2**24


@given(counts, st.lists(st.integers(0, 8), min_size=1, max_size=40), st.integers(0, 31))
def test_symbols_come_back_by_every_call(values, drawn, width):
    table = frequencies(values)
    symbols = np.array(drawn, np.int32) % len(table)
    numbers = (np.array(drawn, np.int64) * 0x3A5F_1C37 % 2**width).astype(np.int32)

    def traverse(coder, symbols, numbers):
        rows = np.tile(table, (len(symbols), 1))
        shared, each = coder.code(symbols, Table(table)), coder.code_each(symbols, rows)
        coder.code_decisions(bits := symbols & 1, rows[:, 0].astype(np.int32))
        return np.concatenate([shared, each, bits, coder.code_bits(numbers, width)])

    written = traverse(writer := Writer(), symbols, numbers)
    assert np.array_equal(
        traverse(Reader(writer.finish(), "left"), 0 * symbols, 0 * numbers), written
    )


@given(counts, st.lists(st.integers(0, 8), min_size=1, max_size=40))
@example([2**30, 0, 5, 2**20], [3, 0, 1, 2, 0])
def test_a_shared_table_writes_the_bytes_of_one_for_each_symbol(values, drawn):
    table, shared, each = frequencies(values), Writer(), Writer()
    symbols = np.array(drawn, np.int32) % len(table)
    shared.code(symbols, Table(table))
    each.code_each(symbols, np.tile(table, (len(symbols), 1)))
    assert shared.finish() == each.finish()


def test_plain_bits_take_no_more_than_a_byte_extra():
    writer = Writer()
    writer.code_bits(np.arange(1, 101, dtype=np.int32), 8)
    assert 100 <= len(writer.finish()) <= 101


@pytest.mark.parametrize(
    "call",
    [
        lambda reader, zeros: reader.code_bits(zeros, 8),
        lambda reader, zeros: reader.code_each(zeros, frequencies([[1, 2]] * 9)),
        lambda reader, zeros: reader.code(zeros, Table(frequencies([1, 2]))),
        lambda reader, zeros: reader.code_decisions(zeros, zeros + 2**23),
        lambda reader, zeros: reader.require(False),
    ],
)
def test_impossible_stream_names_its_section(call):
    with pytest.raises(DamagedFileError, match="'right'"):
        call(Reader(b"\xff" * 16, "right"), np.zeros(9, np.int32))
