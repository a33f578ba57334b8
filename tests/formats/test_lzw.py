"""Damaged LZW data in a TIFF is refused before it can crash the library that decodes it."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile

from stereocodec import UnusablePictureError, read
from stereocodec.formats.pictures import lzw

CLEAR, END = 256, 257
LONG_RUN = [CLEAR, *range(256)] + [7] * 2000  # reaches every width of code


def packed(codes, old):
    """As TIFF 6.0 packs codes, or as the programs before it did."""
    text, since_clear = "", 0
    for code in codes:
        entries = 258 + max(since_clear - 1, 0)
        digits = f"{code:0{min((entries + (not old)).bit_length(), 12)}b}"
        text += digits[::-1] if old else digits
        since_clear = 0 if code == CLEAR else since_clear + 1
    return np.packbits([int(bit) for bit in text], bitorder="little" if old else "big").tobytes()


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("before", [[], [CLEAR], LONG_RUN[:300], LONG_RUN[:900], LONG_RUN])
def test_only_a_byte_may_follow_a_clear_code(before, old):
    sound = packed([*before, CLEAR, 255, 3, END, CLEAR, 300], old)
    lzw.check(sound)
    assert imagecodecs.lzw_decode(sound) == bytes([*before[1:], 255, 3])
    with pytest.raises(UnusablePictureError, match="LZW code"):
        lzw.check(packed([*before, CLEAR, 258, 3, END], old))


@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (16, 16)}])
def test_damage_in_a_later_strip_or_tile_is_named(tmp_path, layout):
    file, path = io.BytesIO(), tmp_path / "view.tif"
    samples = np.random.default_rng(0).integers(0, 256, (32, 32), np.uint8)
    tifffile.imwrite(file, samples, compression="lzw", **layout)
    path.write_bytes(file.getvalue())
    assert np.array_equal(read(path, path).left, samples)

    with tifffile.TiffFile(path) as sound:
        file.seek(sound.pages.first.dataoffsets[-1])
    file.write(packed([CLEAR, 400, 3, 4], old=False))
    path.write_bytes(file.getvalue())
    with pytest.raises(UnusablePictureError, match="LZW code"):
        read(path, path)
