"""The general compression of a remainder's content. FORMAT.md: "The section `remainder`"."""

import lzma
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import chain, groupby

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, varint
from sicfile.limits import check_metadata
from stereocodec.schemes.jpeg.syntax.huffman import TYPICAL_TABLES

_DEFLATE, _LZMA = range(2)
_LONGEST_FOR_DEFLATE = 1 << 18  # beyond it, the dictionary is worth less than LZMA's longer memory
_LONGEST_FOR_A_THOROUGH_SEARCH = 1 << 20
_WINDOW = 1 << 23

_CHUNK = 1 << 16  # the most that LZMA2 stores at a time
_STORED, _END = b"\1", b"\0"  # the first byte of such a chunk, and the last of a stream
_FEWEST_STORED = 8  # chunks in a row; LZMA forgets all that came before them
_SAMPLE = 4096
_MARK = re.compile(rb"\xa7[\x50-\x5f].{16}", re.DOTALL)  # noise has one in about 4 kB


def compress(content: bytes, frames: bytes) -> bytes:
    """`frames` is that section's payload, whose tables the skeletons repeat."""
    check_metadata(len(content))
    packed = [b"".join([bytes([_LZMA]), *_lzma_chunks(content), _END])]
    if len(content) <= _LONGEST_FOR_DEFLATE:
        stream = zlib.compressobj(9, wbits=-zlib.MAX_WBITS, zdict=_dictionary(frames))
        packed.append(bytes([_DEFLATE]) + stream.compress(content) + stream.flush())
    return varint(len(content)) + min(packed, key=len)


def decompress(cursor: Cursor, frames: bytes) -> bytes:
    """The inverse of `compress`, from the rest of a payload."""
    size, method = cursor.varint(), cursor.integer(1)
    check_metadata(size)
    if method == _DEFLATE:
        return cursor.inflate(size, _dictionary(frames))
    if method != _LZMA:
        raise needs_upgrade(f"compression method {method}")
    stream = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_lzma_filter(size)])
    try:
        content = stream.decompress(cursor.rest(), size + 1)
    except lzma.LZMAError:
        raise cursor.damaged("its compressed data is invalid") from None
    if len(content) != size or not stream.eof or stream.unused_data:
        raise cursor.damaged("its compressed data has the wrong length")
    return content


def _dictionary(frames: bytes) -> bytes:
    return b"".join(bytes([number]) + table for number, table in TYPICAL_TABLES.items()) + frames


def _lzma_filter(size: int) -> dict[str, int]:
    return {"id": lzma.FILTER_LZMA2, "dict_size": min(max(size, 1 << 12), _WINDOW)}


def _lzma_chunks(content: bytes) -> Iterator[bytes | memoryview]:
    """A film after the picture is only stored, as LZMA is very slow to find nothing in it."""
    data, done = memoryview(content), 0
    for is_noise, group in groupby(range(0, len(content), _CHUNK), _noise(content).__contains__):
        if is_noise and len(starts := list(group)) >= _FEWEST_STORED:
            yield _lzma(data[done : starts[0]])
            for start in starts:
                yield _STORED + (_CHUNK - 1).to_bytes(2)
                yield data[start : start + _CHUNK]
            done = starts[-1] + _CHUNK
    yield _lzma(data[done:])


def _lzma(data: memoryview) -> bytes:
    preset = 6 if len(data) <= _LONGEST_FOR_A_THOROUGH_SEARCH else 1
    options = _lzma_filter(len(data)) | {"preset": preset, "pb": 0, "lc": 1}
    return lzma.compress(data, lzma.FORMAT_RAW, filters=[options])[: -len(_END)]


def _noise(content: bytes) -> set[int]:
    """The start of each whole chunk that seems neither to compress nor to occur twice."""
    marks = {
        start: _MARK.findall(content, start, start + _CHUNK)
        for start in range(0, len(content) - _CHUNK + 1, _CHUNK)
        if len(zlib.compress(content[start : start + _SAMPLE], 1)) > 0.97 * _SAMPLE
    }
    counts = Counter(chain.from_iterable(marks.values()))
    return {start for start, own in marks.items() if all(counts[mark] == 1 for mark in own)}
