from dataclasses import replace

import pytest
from forgery import forge
from hypothesis import given
from hypothesis import strategies as st

from sicfile import container
from sicfile.errors import DamagedFileError, NewerVersionError
from sicfile.fields import Cursor, crc16, crc32, deflate, varint
from sicfile.header import SCHEMES, Header
from sicfile.sections import TYPES

HEADER = Header(741, 500, 3, 8, "residual", False, False, wide=False, channel_axis=True)
SECTIONS = {
    "left": bytes(range(200)),
    "block_lengths": b"tree",
    "disparities": bytes(150),
    "right": b"\xff" * 130,
}
FILE = container.pack(HEADER, SECTIONS)


def flipped(position, bit=0):
    data = bytearray(FILE)
    data[position] ^= 1 << bit
    return bytes(data)


@given(
    st.builds(
        Header,
        width=st.integers(1, 2**30),
        height=st.integers(1, 2**30),
        channels=st.integers(3, 4),
        bit_depth=st.integers(1, 16),
        scheme=st.sampled_from(SCHEMES),
        wide=st.just(True),
        channel_axis=st.just(True),
    ),
    st.dictionaries(st.sampled_from(list(TYPES)), st.binary(max_size=300)),
)
def test_header_and_sections_come_back_in_order(header, sections):
    contents = container.unpack(container.pack(header, sections))
    assert contents.header == header
    assert list(contents.sections.items()) == list(sections.items())


def test_a_plain_pair_has_37_bytes_of_overhead():
    assert len(FILE) - sum(map(len, SECTIONS.values())) == 37


def test_checksums_are_the_standard_ones():
    assert crc16(b"123456789") == bytes.fromhex("29b1")
    assert crc32(b"123456789")[::-1] == bytes.fromhex("cbf43926")


def test_every_flipped_bit_is_damage():
    for position in range(len(FILE)):
        for bit in range(8):
            with pytest.raises(DamagedFileError):
                container.unpack(flipped(position, bit))


def test_every_cut_is_damage():
    for length in range(len(FILE)):
        with pytest.raises(DamagedFileError, match=r"empty|ends too soon|cut short"):
            container.unpack(FILE[:length])


@pytest.mark.parametrize("name", SECTIONS)
def test_the_damaged_section_is_named_and_the_others_are_saved(name):
    data = flipped(FILE.index(SECTIONS[name]) + 1)
    with pytest.raises(DamagedFileError, match=f"^the section '{name}' is damaged$"):
        container.unpack(data)
    assert set(container.salvage(data).sections) == set(SECTIONS) - {name}


def test_sections_before_a_cut_are_saved():
    contents = container.salvage(FILE[:-20])
    assert list(contents.sections) == ["left", "block_lengths", "disparities"]
    assert "cut short in the section 'right'" in contents.damage


def test_damage_that_slips_past_a_short_checksum_is_still_found():
    polynomial = b"\x01\x10\x21"
    assert crc16(polynomial + bytes(147)) == crc16(bytes(150))
    with pytest.raises(DamagedFileError, match="final checksum"):
        container.unpack(FILE.replace(bytes(150), polynomial + bytes(147)))


def test_bytes_after_the_end_are_refused():
    with pytest.raises(DamagedFileError, match="stray bytes"):
        container.unpack(FILE + b"\0")


def test_an_absent_section_blames_the_file():
    sections = container.unpack(FILE).sections
    assert "weights" not in sections
    with pytest.raises(DamagedFileError, match=r"^the section 'weights' is missing"):
        sections["weights"]


@pytest.mark.parametrize(
    "data",
    [
        forge(b"a header of another kind", version=2),
        forge(HEADER.pack(), [(0x7F, b"critical")]),
        forge(HEADER.pack()[:-2] + b"\xfe\x27"),
    ],
    ids=["version", "section", "scheme"],
)
def test_a_newer_file_asks_for_an_upgrade(data):
    with pytest.raises(NewerVersionError, match="upgrade stereocodec"):
        container.unpack(data)


def test_a_flipped_version_is_damage_but_hints_at_an_upgrade():
    with pytest.raises(DamagedFileError, match="really has version 3, upgrade"):
        container.unpack(flipped(len(container.SIGNATURE), bit=1))


def test_an_unknown_skippable_section_is_accepted():
    contents = container.unpack(forge(HEADER.pack(), [(0xEE, b"new"), (1, b"old")]))
    assert dict(contents.sections) == {"unknown_238": b"new", "left": b"old"}


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (forge(HEADER.pack(), version=0), "no version 0"),
        (forge(HEADER.pack(), [(1, b""), (1, b"")]), "twice"),
        (forge(HEADER.pack() + b"\x01"), "ends too soon"),
        (forge(b"\x80" * 20), "too long"),
        (forge(replace(HEADER, width=0).pack()), "0×500"),
        (forge(replace(HEADER, height=2**30 + 1).pack()), "no view has the size"),
        (forge(replace(HEADER, bit_depth=9).pack()), "contradict"),
        (forge(replace(HEADER, channels=2, grey_as_rgb=True).pack()), "contradict"),
        (forge(replace(HEADER, channel_axis=False).pack()), "contradict"),
    ],
)
def test_a_header_that_breaks_the_rules_is_damaged(data, reason):
    with pytest.raises(DamagedFileError, match=f"the header is damaged: .*{reason}"):
        container.unpack(data)


@given(st.integers(0, 2**56 - 1))
def test_a_varint_comes_back(value):
    assert Cursor(varint(value), "").varint() == value


@pytest.mark.parametrize(
    "stream", [deflate(bytes(9)), deflate(bytes(10**6)), deflate(bytes(10)) + b"x", b"\xff", b""]
)
def test_deflated_data_must_have_its_stated_size(stream):
    with pytest.raises(DamagedFileError):
        Cursor(stream, "it").inflate(10)
