"""Mending the damaged files of an archive. Nothing is written that is not confirmed."""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.source import digest, read_record
from stereocodec.collection.archive.survey import WHOLE_CRC
from stereocodec.collection.runs.outcomes import collected_notices
from stereocodec.pipeline.options import READ_LAYOUTS, Options
from stereocodec.source.recipe import Reading, Recipe

# What a byte alone makes of a CRC's register. The top byte of each is another.
_TABLE = [zlib.crc32(bytes([byte])) ^ zlib.crc32(b"\0") for byte in range(256)]
_BY_TOP_BYTE = sorted(range(256), key=lambda byte: _TABLE[byte] >> 24)


def with_one_byte_mended(data: bytes, shas: Sequence[str]) -> bytes | None:
    """A .sic file in which one byte is wrong, as it was. `shas` are the listed hashes, if any.

    In a large file the CRC also points to innocent bytes, so each guess must be confirmed.
    """

    def is_confirmed(guess: bytes) -> bool:
        if shas:
            return hashlib.sha256(guess).hexdigest() in shas
        with suppress(StereoCodecError):
            return bool(container.unpack(guess))
        return False

    confirmed = list(filter(is_confirmed, _guesses(data)))
    return confirmed[0] if len(confirmed) == 1 else None


def _guesses(data: bytes) -> Iterator[bytes]:
    """A CRC is linear: run its error backwards, until it is what one byte alone would cause."""
    error = zlib.crc32(data) ^ WHOLE_CRC
    for place in reversed(range(len(data) if error else 0)):
        byte = _BY_TOP_BYTE[error >> 24]
        error ^= _TABLE[byte]
        if not error:
            yield data[:place] + bytes([data[place] ^ byte]) + data[place + 1 :]
        error = error << 8 | byte


@dataclass(frozen=True)
class Remake:
    """A damaged .sic file with its listed hashes, and what seems to be its source."""

    path: Path
    data: bytes
    shas: Sequence[str]
    sources: Sequence[Path]
    names: tuple[str, ...]
    depth: int


def remade(job: Remake) -> bytes:
    """The file as it was, if usual options give that, or else an exact file of its source.

    A source that the damaged file does not record any more must give the very same file.
    """
    from stereocodec.source.encode import Place, encode_source
    from stereocodec.source.recipe import read_contents
    from stereocodec.source.verify import verify_source

    def made(recipe: Recipe) -> bytes:
        return encode_source(job.sources, recipe, Place(job.names, job.depth), False).data

    reading, losslessness = _remains(job.data)
    exact = Recipe(reading, Options(lossless=True))
    tried = {}
    with collected_notices([job.path]):  # they were told when it was encoded
        for effort in ("fast", "normal") if job.shas else ():
            for lossless in losslessness:
                with suppress(StereoCodecError):
                    data = made(Recipe(reading, Options(lossless=lossless, effort=effort)))
                    if hashlib.sha256(data).hexdigest() in job.shas:
                        return data
                    tried[lossless, effort] = data
        if not all(digest(content) in job.data for content in read_contents(job.sources)):
            raise StereoCodecError("nothing shows any more that it was made from its namesake")
        exact = replace(exact, reading=replace(reading, pad=True))
        data = tried.get((True, "normal")) or made(exact)
        verify_source(data, job.sources, exact, None)
    return data


def _remains(data: bytes) -> tuple[Reading, Sequence[bool]]:
    """How a damaged file's source was read, and whether it may have been lossless or not."""
    with suppress(StereoCodecError):
        contents = container.salvage(data)
        reading = Reading()
        if record := read_record(contents.sections):
            words = record.form.split()
            layout = next((word for word in words if word in READ_LAYOUTS), None)
            reading = Reading(layout, swap="swap" in words, strip=not record.names)
        return reading, [contents.header.lossless]
    return Reading(), [True, False]
