"""The code in FORMAT.md's chapters on the range coder and the transforms does what ours does."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sicfile.errors import DamagedFileError
from stereocodec.entropy.coder import Reader, Writer, frequencies
from stereocodec.entropy.symbols import code_bits, resume, suspend
from stereocodec.runtime.jit import kernel
from stereocodec.transform import colour, wavelet, xyb

TEXT = (Path(__file__).parent.parent / "bitstream" / "FORMAT.md").read_text(encoding="utf-8")

counts = st.lists(st.integers(0, 2**30), min_size=5, max_size=5).filter(any)


@pytest.fixture(scope="module")
def document():
    names = {"clamp": lambda value, low, high: min(max(value, low), high)}
    for chapter in TEXT.split("\n## "):
        if chapter.startswith(("The range coder", "Colour transforms", "Wavelets")):
            exec("\n".join(re.findall(r"```python\n(.*?)```", chapter, re.DOTALL)), names)
    return SimpleNamespace(**names)


@kernel
def write_bits(stream, value, width):
    suspend(code_bits(resume(stream), value, width)[0])


@given(st.lists(st.tuples(counts, st.integers(0, 4)), min_size=1), st.integers(0, 31))
def test_the_range_decoder_reads_our_streams(document, steps, width):
    rows, symbols = zip(*steps, strict=True)
    numbers = np.random.default_rng(width).integers(0, 2**width, 3, np.int32)
    writer = Writer()
    writer.code_each(np.array(symbols, np.int32), frequencies(rows))
    writer.code_bits(numbers, width)
    widths = np.array([max(width, 1), 3, 17], np.int32)
    fields = (numbers % 2 ** widths.astype(np.int64)).astype(np.int32)
    for shift in (0, 16):
        for field, bits in zip(fields.tolist(), widths.tolist(), strict=True):
            if bits > shift:
                with writer.stream(1) as stream:
                    write_bits(stream, field >> shift, min(bits - shift, 16))
    decoder = document.RangeDecoder(writer.finish())
    assert tuple(decoder.symbol(document.frequencies(row)) for row in rows) == symbols
    assert document.bits(decoder, 3, width) == numbers.tolist()
    assert document.fields(decoder, widths.tolist()) == fields.tolist()


@given(st.binary() | st.just(b"\xff" * 8), counts)
def test_the_range_decoder_agrees_on_any_bytes(document, stream, row):
    decoder, tables = document.RangeDecoder(stream), frequencies([row] * 30)
    try:
        expected = Reader(stream, "").code_each(np.zeros(30, np.int32), tables).tolist()
    except DamagedFileError:
        with pytest.raises(ValueError, match="damaged"):
            [decoder.symbol(table) for table in tables.tolist()]
    else:
        assert [decoder.symbol(table) for table in tables.tolist()] == expected


@pytest.mark.parametrize("name", ["to_reversible", "from_reversible", "to_working", "from_working"])
@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 1), (1, 12), (3, 8), (3, 16)])
def test_the_colour_transforms_are_ours(document, name, channels, bit_depth):
    most = 2**20 if name == "from_working" else 2**bit_depth
    least = -most if name.startswith("from") else 0
    planes = np.random.default_rng(0).integers(least, most, (channels, 1, 200), np.int32)
    expected = getattr(colour, name)(planes, bit_depth)[:, 0].T.tolist()
    pixels = planes[:, 0].T.tolist()
    assert [getattr(document, name)(pixel, bit_depth) for pixel in pixels] == expected


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize(("channels", "bit_depth"), [(1, 1), (1, 12), (3, 8), (3, 16)])
def test_xyb_is_ours(document, linear, channels, bit_depth):
    random = np.random.default_rng(0)
    planes = random.integers(-(2**21), 2**21, (channels, 1, 400), np.int32)
    planes[..., 100:] >>= np.array([1, 5, 4], np.int32)[:channels, None, None]  # within the gamut
    expected = xyb.from_xyb(planes, bit_depth, linear)[:, 0].T.tolist()
    pixels = planes[:, 0].T.tolist()
    assert [document.from_xyb(pixel, bit_depth, linear) for pixel in pixels] == expected


@pytest.mark.parametrize(
    ("name", "ours"), [("WAVELET_5_3", wavelet.LE_GALL_5_3), ("WAVELET_9_7", wavelet.CDF_9_7)]
)
@given(st.lists(st.integers(-(2**24), 2**24), min_size=1, max_size=12))
def test_the_wavelets_are_ours(document, name, ours, signal):
    theirs = getattr(document, name)
    halves = wavelet.split(np.array([signal], np.int32), ours, axis=1)
    low, high = document.split(signal, theirs)
    assert [low, high] == [half[0].tolist() for half in halves]
    assert document.merge(low, high, theirs) == wavelet.merge(*halves, ours, axis=1)[0].tolist()
