"""A check of TIFF's LZW data, for a kind of damage that can crash imagecodecs.

After a clear code the table is empty, so the next code must be a plain byte. imagecodecs
(2026.3.6) does not test that, and follows a pointer that it never set.
"""

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import UnusablePictureError
from stereocodec.runtime.jit import kernel

_CLEAR, _END, _FIRST_ENTRY = 256, 257, 258
_NARROWEST, _WIDEST = 9, 12  # bits of a code


def check(coded: bytes) -> None:
    """Refuse a strip or tile that names an entry of an empty table."""
    if len(coded) >= 2 and _reads_empty_table(np.frombuffer(coded, np.uint8)):
        raise UnusablePictureError("is a damaged TIFF file (an LZW code stands for nothing)")


@kernel
def _reads_empty_table(coded: NDArray[np.uint8]) -> bool:
    # Before TIFF 6.0, codes began with their lowest bit, and grew wider one entry later.
    is_old = coded[0] == 0 and (coded[1] & 1) == 1
    early = 0 if is_old else 1
    entries, width, is_empty = _FIRST_ENTRY, _NARROWEST, True
    bits, count = 0, 0  # read, and not yet part of a code
    for byte in coded:
        bits = bits | (int(byte) << count) if is_old else (bits << 8) | int(byte)
        count += 8
        if count < width:
            continue
        count -= width
        if is_old:
            code, bits = bits & ((1 << width) - 1), bits >> width
        else:
            code, bits = bits >> count, bits & ((1 << count) - 1)

        if code == _END:
            break
        if code == _CLEAR:
            entries, width, is_empty = _FIRST_ENTRY, _NARROWEST, True
        elif is_empty:
            if code >= _FIRST_ENTRY:
                return True
            is_empty = False
        else:
            entries += 1
            if entries + early == 1 << width and width < _WIDEST:
                width += 1
    return False
