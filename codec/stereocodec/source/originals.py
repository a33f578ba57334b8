"""Whether a source is kept byte for byte, by the scheme `jpeg`. If not, the user is told why."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sicfile.errors import StereoCodecError, UnusablePictureError
from sicfile.source import Record
from stereocodec.disparity.options import Search
from stereocodec.formats.locating import locate_jpeg_views
from stereocodec.formats.pictures import jpeg
from stereocodec.formats.reading import File
from stereocodec.formats.stereo.layout import Layout
from stereocodec.pair import StereoPair
from stereocodec.pipeline.options import Options
from stereocodec.pipeline.rate import Result
from stereocodec.runtime.notices import listed, notify
from stereocodec.schemes import DEFAULT_SCHEME, ORIGINALS_SCHEME
from stereocodec.schemes.jpeg.arrangement import Original, Split
from stereocodec.source.recipe import Reading, Recipe


def keep_original(
    files: Sequence[File], pair: StereoPair, record: Record, recipe: Recipe
) -> Result | None:
    """The file of the scheme `jpeg`, or None where that is not wanted or not possible."""
    options = recipe.options
    is_asked_for = options.scheme == ORIGINALS_SCHEME
    if not options.lossless or (recipe.scheme_is_named and not is_asked_for):
        return None
    if not all(content.startswith(jpeg.START) for _, content in files):
        if is_asked_for:
            raise StereoCodecError(
                f"the scheme {ORIGINALS_SCHEME} takes only JPEG files: leave out --scheme"
            )
        return None
    if not (cause := _hindering_option(recipe)):
        from stereocodec.pipeline.originals import encode_original

        try:
            return encode_original(_original(files, recipe.reading), pair, record, options)
        except UnusablePictureError as error:
            cause = str(error)
    kind = f"the file is {DEFAULT_SCHEME}, and will not restore the source's bytes: {cause}"
    notify(f"{listed([str(path) for path, _ in files])}: {kind}", kind)
    return None


def size_of_original(
    files: Sequence[File], pair: StereoPair, record: Record, recipe: Recipe
) -> int | None:
    """The bytes of the file that `keep_original` would make with --lossless, if it made one."""
    are_jpegs = all(content.startswith(jpeg.START) for _, content in files)
    if not are_jpegs or recipe.scheme_is_named or _hindering_option(recipe):
        return None

    from stereocodec.pipeline.originals import encode_original

    with suppress(UnusablePictureError):
        original = _original(files, recipe.reading)
        return len(encode_original(original, pair, record, recipe.exact().options).data)
    return None


def for_samples(options: Options) -> Options:
    """The options for a source that `keep_original` did not take."""
    return (
        replace(options, scheme=DEFAULT_SCHEME) if options.scheme == ORIGINALS_SCHEME else options
    )


def _hindering_option(recipe: Recipe) -> str | None:
    if recipe.reading.strip:
        return "--strip drops a part of them"
    if recipe.reading.bit_depth not in (None, 8):
        return "--bit-depth differs from the 8 bits of a JPEG"
    if not isinstance(recipe.options.disparity, Search):
        return f"the scheme {ORIGINALS_SCHEME} takes no finished disparity map"
    return None


def _original(files: Sequence[File], reading: Reading) -> Original:
    contents = [content for _, content in files]
    named = None if reading.layout is None else Layout.named(reading.layout)
    streams, orientations, layout = locate_jpeg_views(contents, Path(files[0][0]).suffix, named)
    if layout is None:
        step = -1 if reading.swap else 1
        return Original(contents, streams[::step], orientations[::step], None)
    right_first = layout.right_first != reading.swap
    split = Split(layout.stacked, right_first, layout.half_width, layout.half_height)
    return Original(contents, streams, orientations, split)
