"""JPEG files to a file of the scheme `jpeg`, and back."""

from dataclasses import replace

from sicfile import container, source
from sicfile.errors import DamagedFileError
from sicfile.limits import check_pixels
from stereocodec.disparity.options import Search
from stereocodec.pair import StereoPair
from stereocodec.pipeline.metadata import split_metadata
from stereocodec.pipeline.options import Options
from stereocodec.pipeline.rate import Result
from stereocodec.pipeline.views import checked_pair, describe, to_samples
from stereocodec.schemes import ORIGINALS_SCHEME, load_source_decoder
from stereocodec.schemes.base import Picture
from stereocodec.schemes.jpeg.arrangement import Original


def encode_original(
    original: Original, pair: StereoPair, record: source.Record, options: Options
) -> Result:
    """`pair` is what reading the files gives. If they cannot be taken: UnsupportedJpegError."""
    # Imported here, so that `restore` does not wait for the disparity search to load.
    from stereocodec.schemes.jpeg.encoder import Encoder, Expected

    assert isinstance(options.disparity, Search)
    pair = checked_pair(pair)
    header = replace(describe(pair, ORIGINALS_SCHEME, lossless=True), grey_as_rgb=False)
    check_pixels(header.width, header.height, options.max_pixels)
    essentials, strings = split_metadata(pair.left_metadata, pair.right_metadata)
    expected = Expected(to_samples(pair.left, header), to_samples(pair.right, header), strings)
    encoder = Encoder(original, expected, options.effort, options.max_pixels)
    sections = encoder.sections(options.disparity)
    data = container.pack(header, {source.SECTION: record.pack()} | essentials | sections)
    return Result(data, header, encoder.disparity, (0, 0))


def restore_original(data: bytes, max_pixels: int) -> list[bytes]:
    """The source's files, in the order of the file's record, whose hashes they have."""
    contents = container.unpack(data)
    header, record = contents.header, source.read_record(contents.sections)
    check_pixels(header.width, header.height, max_pixels)
    files = load_source_decoder().restore(contents.sections, Picture.of(header), max_pixels)
    if record is None or list(map(source.digest, files)) != record.digests:
        raise DamagedFileError("the file is damaged: what it restores lacks its source's hash")
    return files
