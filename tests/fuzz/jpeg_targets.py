"""The targets of the scheme `jpeg`, beside that of its payloads."""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import jpeg_vectors
import stereo_files as files
from forgery import with_sections
from jpeg_files import SAMPLINGS, SCRIPTS, made_jpeg, photo
from synthetic import texture

import stereocodec
from sicfile import container
from sicfile.fields import deflate, varint
from stereocodec import LimitExceededError, StereoCodecError
from stereocodec.schemes.jpeg.pixels import pixels, planes
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax import parse, write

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
    """A source that is said to be kept must come back."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pair.jps" if len(data) % 2 else "pair.mpo")
        path.write_bytes(data)
        file = stereocodec.encode_file(path, lossless=True, effort="fast", max_pixels=MAX_PIXELS)
    if stereocodec.info(file)["restores"] == "bytes":
        try:
            assert stereocodec.restore(file) == {path.name: data}
            stereocodec.decode(file)
        except StereoCodecError as error:
            raise AssertionError("a file that was written cannot be opened") from error


def source_seeds():
    thumbnail = {"exif": files.exif(orientation=6) + photo(texture(8, 8), optimize=True)}
    small = texture(8, 8), texture(8, 8, seed=1)
    sources = [files.mpo(small, options=[thumbnail, {}]), files.vr180(), *syntax_seeds()[::7]]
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
