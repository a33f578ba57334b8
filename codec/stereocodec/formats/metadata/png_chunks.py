"""Between a PNG's ancillary chunks and a view's metadata.

Pillow drops most of them, and refuses a whole picture for a text of more than a megabyte.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress

from sicfile.extras import Extra, has_valid_length, join_parts, split_parts
from sicfile.limits import MAX_METADATA_BYTES, check_metadata
from stereocodec.formats.metadata import exif, iptc, resolution
from stereocodec.pair import Metadata
from stereocodec.pipeline.meaning import with_extras

Chunk = tuple[bytes, bytes]
"""Its kind and its payload."""

_AS_THEY_ARE = {
    b"cICP": Extra.COLOUR_SPACE,
    b"gAMA": Extra.GAMMA,
    b"cHRM": Extra.CHROMATICITIES,
    b"sRGB": Extra.RENDERING_INTENT,
    b"mDCV": Extra.MASTERING_DISPLAY,
    b"cLLI": Extra.LIGHT_LEVEL,
}
HELD = frozenset(
    {
        *_AS_THEY_ARE.values(),
        *(Extra.RESOLUTION, Extra.COMMENTS, Extra.IPTC, Extra.PHOTOSHOP),
        *(Extra.PNG_TEXT, Extra.PNG_CHUNKS),
    }
)

_TEXTS = (b"tEXt", b"zTXt", b"iTXt")

_XMP = b"XML:com.adobe.xmp"
_RAW = b"Raw profile type "  # ImageMagick, exiv2 and exiftool write blocks as hexadecimal text
_RAW_EXIF, _RAW_IPTC = (_RAW + b"exif", _RAW + b"APP1"), (_RAW + b"iptc", _RAW + b"8bim")
_STILL_TRUE = (b"tIME", b"sBIT", b"bKGD", b"pCAL", b"sCAL")  # though not marked as safe to copy


def is_block(kind: bytes, payload: bytes) -> bool:
    """Whether a chunk holds the EXIF, the XMP or the profile."""
    keyword, _, _ = payload.partition(b"\0")
    return kind in (b"eXIf", b"iCCP") or (kind in _TEXTS and keyword in (_XMP, *_RAW_EXIF))


def read(chunks: Iterable[Chunk]) -> Metadata:
    blocks: dict[bytes, bytes] = {}
    extras: dict[Extra, bytes] = {}
    texts, others = [], []
    for kind, payload in chunks:
        keyword, _, rest = payload.partition(b"\0")
        if is_block(kind, payload):
            name = keyword if kind in _TEXTS else kind
            if name not in blocks:
                blocks[name] = payload if kind == b"eXIf" else _content(kind, rest)
        elif kind in _TEXTS and keyword in _RAW_IPTC and keyword not in blocks:
            blocks[keyword] = _from_hexadecimal(_content(kind, rest))
            extras |= {key: item for key, item in iptc.items(blocks[keyword]).items() if item}
        elif kind in _TEXTS:
            texts.append(kind + payload)
        elif kind in _AS_THEY_ARE:
            if has_valid_length(_AS_THEY_ARE[kind], payload):
                extras.setdefault(_AS_THEY_ARE[kind], payload)
        elif kind == b"pHYs" and len(payload) == 9:
            x, y, in_metres = struct.unpack(">IIB", payload)
            extras |= resolution.item(x, y, resolution.METRE if in_metres else resolution.NO_UNIT)
        elif _is_carried(kind):
            others.append(kind + payload)
    raw_exif = next((blocks[name] for name in _RAW_EXIF if name in blocks), b"")
    block = blocks.get(b"eXIf", _from_hexadecimal(raw_exif)).removeprefix(exif.PREFIX)
    extras |= {Extra.PNG_TEXT: join_parts(texts), Extra.PNG_CHUNKS: join_parts(others)}
    return with_extras(Metadata(block, blocks.get(_XMP, b""), blocks.get(b"iCCP", b"")), extras)


def write(metadata: Metadata, channels: int, bit_depth: int) -> Iterator[Chunk]:
    """The chunks for a picture of these channels and depth, all to go before its pixels."""
    extras = metadata.extras
    if metadata.icc_profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    for kind, extra in _AS_THEY_ARE.items():
        if extra in extras and not (kind == b"sRGB" and metadata.icc_profile):
            yield kind, extras[extra]
    if stated := resolution.of(metadata):
        x, y = stated.per(resolution.METRE).whole(0x7FFFFFFF)
        yield b"pHYs", struct.pack(">IIB", x, y, stated.unit != resolution.NO_UNIT)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(5) + metadata.xmp
    if resources := iptc.resources(metadata):
        text = b"\nIPTC profile\n%8d\n%s\n" % (len(resources), resources.hex("\n", -36).encode())
        yield b"zTXt", _RAW_IPTC[0] + b"\0\0" + zlib.compress(text)
    yield from map(_comment, split_parts(extras.get(Extra.COMMENTS, b"")))
    for part in split_parts(extras.get(Extra.PNG_TEXT, b"")):
        if part[:4] in _TEXTS:
            yield part[:4], part[4:]
    for part in split_parts(extras.get(Extra.PNG_CHUNKS, b"")):
        if _is_carried(part[:4]) and _suits(part[:4], part[4:], channels, bit_depth):
            yield part[:4], part[4:]


def _is_carried(kind: bytes) -> bool:
    """The case of a chunk's first and last letters says that it is ancillary, and safe to copy."""
    is_safe = len(kind) == 4 and kind.isalpha() and kind[::3].islower()
    return kind in _STILL_TRUE or (is_safe and kind not in (b"pHYs", b"eXIf", *_TEXTS))


def _suits(kind: bytes, payload: bytes, channels: int, bit_depth: int) -> bool:
    if kind == b"sBIT":
        return len(payload) == channels and max(payload) <= bit_depth
    if kind == b"bKGD":
        return len(payload) == (2 if channels < 3 else 6) and all(
            level < 1 << bit_depth for (level,) in struct.iter_unpack(">H", payload)
        )
    return True


def _comment(text: bytes) -> Chunk:
    """tEXt is Latin-1 and iTXt UTF-8. Neither may hold a zero byte, as comments often end in."""
    text = text.replace(b"\0", b"")
    if text.isascii() or text.decode(errors="ignore").encode() != text:
        return b"tEXt", b"Comment\0" + text
    return b"iTXt", b"Comment" + bytes(5) + text


def _from_hexadecimal(text: bytes) -> bytes:
    with suppress(IndexError, ValueError):  # it follows three lines of heading
        return bytes.fromhex(text.decode().split("\n", 3)[3])
    return b""


def _content(kind: bytes, rest: bytes) -> bytes:
    """The text or profile in what follows a chunk's keyword. Empty where it is flawed."""
    if kind == b"tEXt":
        return rest
    if kind == b"iTXt":  # a flag, the method, a language and a translated keyword come first
        is_compressed, stored = rest[:1] != b"\0", rest[2:].split(b"\0", 2)[-1]
    else:
        is_compressed, stored = True, rest[1:]
    try:
        if is_compressed:
            stored = zlib.decompressobj().decompress(stored, MAX_METADATA_BYTES + 1)
    except zlib.error:
        return b""
    check_metadata(len(stored))
    return stored
