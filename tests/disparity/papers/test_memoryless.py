import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stereocodec.disparity.papers.memoryless import decode_values, encode_values

PART = st.integers(-2, 2) | st.integers(-(1 << 18), 1 << 30)


@given(st.lists(st.tuples(PART, PART), min_size=1, max_size=30))
def test_the_bytes_decode_to_the_values(values):
    rows = np.array(values, np.int32)
    assert np.array_equal(decode_values(encode_values(rows).data), rows)


def test_a_closing_run_of_the_first_value_is_paid_for():
    rows = np.repeat(np.array([(8, 8), (4, 4)], np.int32), 1000, axis=0)
    stream = encode_values(rows)
    assert stream.symbol_bits == 2000
    assert 0 <= stream.termination_bits <= 40
