"""The targets of the scheme `jpeg`, beside that of its payloads."""

from contextlib import suppress
from functools import cache

import jpeg_vectors
import stereo_files as files
from forgery import with_sections
from jpeg_files import SAMPLINGS, SCRIPTS, made_jpeg, photo
from synthetic import texture

import stereocodec
from sicfile import container
from sicfile.fields import deflate, varint
from sicfile.source import Record, SourceFile, digest
from stereocodec import LimitExceededError, StereoCodecError
from stereocodec.formats import load
from stereocodec.pipeline.options import Options
from stereocodec.schemes.jpeg.pixels import pixels, planes
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax import parse, write
from stereocodec.source.originals import keep_original
from stereocodec.source.recipe import Reading, Recipe

MAX_PIXELS = 96 * 96
MOST_BYTES = 20_000


@cache
def coded_files():
    return [make() for _, make in jpeg_vectors.valid_files()]


def check_size(frame):
    if frame.area > MAX_PIXELS:
        raise LimitExceededError("too large to fuzz")


def parse_and_write(data):
    """The writer may refuse what was parsed, but gives no other length."""
    parsed = parse(data, check=check_size)
    pixels(parsed.frame, planes(parsed.frame, parsed.coefficients))
    again = write(parsed.skeleton, parsed.coefficients, parsed.habits, parsed.length)
    assert len(again) == parsed.length


def syntax_seeds():
    kinds = [(sampling, script) for sampling in SAMPLINGS for script in SCRIPTS]
    made = [made_jpeg(9, 17, *kind, at % 3, at % 2, 3).data for at, kind in enumerate(kinds)]
    return [*made, photo(texture(17, 9), progressive=True), photo(texture(8, 8), optimize=True)]


def keep_source(data):
    """A source that is kept must come back. The fallback on another scheme is left out."""
    path = "pair.jps" if len(data) % 2 else "pair.mpo"
    options = Options(lossless=True, effort="fast", max_pixels=MAX_PIXELS)
    loaded = load([(path, data)], lossless=True, max_pixels=MAX_PIXELS)
    record = Record((SourceFile(digest(data)),), str(loaded.form), loaded.exact)
    if kept := keep_original([(path, data)], loaded.pair, record, Recipe(Reading(), options)):
        try:
            assert list(stereocodec.restore(kept.data).values()) == [data]
            assert stereocodec.decode(kept.data).right.shape == loaded.pair.right.shape
        except StereoCodecError as error:
            raise AssertionError("a file that was written cannot be opened") from error


def source_seeds():
    thumbnail = {"exif": files.exif(orientation=6) + photo(texture(8, 8), optimize=True)}
    small = texture(8, 8), texture(8, 8, seed=1)
    sources = [files.mpo(small, options=[thumbnail, {}]), files.vr180(), *syntax_seeds()[::7]]
    sources += [sources[0].replace(b"\xff\xd9", b""), photo(small[0])[:-2] + bytes(range(256))]
    return [source + padding for source in sources for padding in (b"", b"\0")]


def undo_edits(data):
    """The first byte picks a file. The rest is the content of its remainder, unpacked."""
    file, content = coded_files()[int.from_bytes(data[:1]) % len(coded_files())], data[1:]
    pictures = [varint(len(payload)) + payload for payload in read_remainder(file).embedded]
    fields = [varint(len(pictures)), *pictures, varint(len(content)), b"\0", deflate(content)]
    file = with_sections(file, remainder=b"".join(fields))
    with suppress(StereoCodecError):
        stereocodec.decode(file, max_pixels=MAX_PIXELS)
    stereocodec.restore(file, max_pixels=MAX_PIXELS)


def read_remainder(file):
    sections = container.unpack(file).sections
    return Remainder.read(sections["remainder"], sections["frames"])


def edits_seeds():
    seeds = [bytes([at]) + read_remainder(file).content() for at, file in enumerate(coded_files())]
    return [seed for seed in seeds if len(seed) < MOST_BYTES]
