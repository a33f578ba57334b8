from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sicfile.errors import DamagedFileError
from sicfile.source import Record, SourceFile, read_record

digests = st.binary(min_size=8, max_size=8)
names = st.binary(min_size=1).map(lambda name: name.decode("utf-8", "surrogateescape"))
named = st.builds(
    SourceFile, digests, names | st.text("ab", min_size=1), st.integers(-(2**63), 2**63)
)


@given(st.lists(named, min_size=1, max_size=2), st.booleans(), st.integers(0, 300))
def test_any_names_and_times_are_read_as_written(files, exact, depth):
    record = Record(tuple(files), "png lr swap", exact, depth)
    assert read_record({"source": record.pack()}) == record


def test_the_layout_is_that_of_the_format_document():
    files = (
        SourceFile(b"1" * 8, "cam0/7.png", 5 * 10**9),
        SourceFile(b"2" * 8, "cam1/7.png", 4 * 10**9 + 3),
    )
    assert Record(files, "png,png", True, 1).pack() == (
        b"\7\7png,png1111111122222222" + b"\1\x0acam0/7.png" + b"\3\6\x011" + b"\x0a\0\1\3"
    )


@pytest.mark.parametrize(
    "payload",
    [b"", b"\x08\0" + bytes(8), b"\0\0" + bytes(9), b"\2\0" + bytes(8) + b"\0\0\0\0"],
    ids=["empty", "unknown flag", "too long", "empty name"],
)
def test_a_record_that_breaks_a_rule_is_damage(payload):
    with pytest.raises(DamagedFileError, match="'source'"):
        read_record({"source": payload})


@given(st.integers(0, 7), st.binary(max_size=30))
def test_any_bytes_give_a_record_or_that_error(flags, rest):
    with suppress(DamagedFileError):
        record = read_record({"source": bytes([flags, 0]) + bytes(8) + rest})
        assert read_record({"source": record.pack()}) == record
