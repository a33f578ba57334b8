import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numba import njit

from sicfile.errors import DamagedFileError
from stereocodec.coefficients.learned.outliers import FIRST_LENGTHS, code_outliers
from stereocodec.entropy.coder import Reader, Writer

NONE = np.empty(0, np.int64)


compiled = njit(lambda a, b, c, d, e, f: code_outliers(a, b, c, d, e, f))


class OutlierCoder:
    def __init__(self, coder):
        self.coder, self.lengths = coder, FIRST_LENGTHS.copy()

    def code(self, outliers, entries):
        numbers, widths = np.zeros((2, 2000), np.int32)
        numbers[: len(outliers)] = outliers
        with self.coder.stream(3 + 3 * len(outliers)) as stream:
            count = compiled(stream, numbers, len(outliers), entries, self.lengths, widths)
        return numbers[:count]


def written(*passes):
    coder = OutlierCoder(writer := Writer())
    for outliers, entries in passes:
        coder.code(np.array(outliers, np.int64), entries)
    return writer.finish()


def lists(entries):
    return st.tuples(st.sets(st.integers(0, entries - 1)).map(sorted), st.just(entries))


@given(st.lists(st.integers(1, 2**31 - 2).flatmap(lists), max_size=4))
@example([(list(range(70)), 70), ([0], 1), ([2**31 - 3], 2**31 - 2)])
def test_outliers_entries_come_back(passes):
    coder = OutlierCoder(Reader(written(*passes), "left"))
    for outliers, entries in passes:
        assert coder.code(NONE, entries).tolist() == outliers


@pytest.mark.parametrize(
    ("outliers", "entries", "claimed"), [(range(9), 9, 8), ([13], 14, 13), ([0, 1, 2, 400], 401, 7)]
)
def test_entries_beyond_the_list_are_damage(outliers, entries, claimed):
    with pytest.raises(DamagedFileError, match="'left'"):
        OutlierCoder(Reader(written((list(outliers), entries)), "left")).code(NONE, claimed)


def test_entries_in_clusters_cost_less_than_a_flag_for_each_would():
    outliers = (5000 * np.arange(200)[:, None] + [0, 9, 40, 52, 300]).ravel()
    entropy_of_flags = len(outliers) * np.log2(np.e * 1_000_000 / len(outliers))
    assert 8 * len(written((outliers, 1_000_000))) < entropy_of_flags
