"""`stereocodec decode`."""

from pathlib import Path
from typing import Any

import click

import stereocodec
from sicfile import container
from stereocodec.cli.inputs import sic_file_first
from stereocodec.cli.options import (
    PATH,
    as_wrong_usage,
    force_option,
    max_pixels_option,
    threads_option,
)
from stereocodec.cli.terminal import progress, say
from stereocodec.cli.writing import writing_options
from stereocodec.collection.walking import is_sic
from stereocodec.pipeline.options import PICTURE_QUALITY
from stereocodec.runtime.files import as_private_as, blame, check_outputs, read_file, write_files


@click.command()
@click.argument("source", metavar="PAIR.sic", type=PATH)
@click.argument("others", metavar="", type=PATH, nargs=-1)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="OUT | LEFT RIGHT",
    required=True,
    help="One file for both views, or one for each. The suffix sets the format; - is a PNG.",
)
@writing_options
@click.option("--partial", is_flag=True, help="Save what is intact in a damaged file.")
@max_pixels_option
@threads_option
@force_option
def command(
    source: Path,
    others: tuple[Path, ...],
    output: Path,
    layout: str | None,
    quality: int | None,
    partial: bool,
    max_pixels: int,
    force: bool,
    **wishes: Any,
) -> None:
    """Write the views of a .sic file as pictures.

    \b
      stereocodec decode pair.sic -o left.png right.png
      stereocodec decode pair.sic -o photo.mpo
      stereocodec decode pair.sic -o glasses.jpg --layout anaglyph --converge auto --fit 1920x1080
    """
    if len(others) > 1 or sum(map(is_sic, (source, *others))) > 1 or source.is_dir():
        raise click.UsageError("decode takes one .sic file; export takes several, and folders")
    source, right = sic_file_first(source, others[0] if others else None)
    if right and layout:
        raise click.UsageError("--layout arranges a single picture, but two are named")

    from stereocodec import formats
    from stereocodec.formats.adapting import Adaptation
    from stereocodec.formats.writing import dump_view

    form, adaptation = formats.check_names(output, right, layout), Adaptation(**wishes)
    with as_wrong_usage():
        adaptation.check(form)
    paths = [output, right] if right else [output]
    quality = PICTURE_QUALITY if quality is None else quality
    check_outputs(paths, force, [source])
    with progress(f"Decoding {source}"):
        saved = _decode(source, partial, max_pixels)
        if saved.right is not None:
            metadata = saved.left_metadata, saved.right_metadata
            pair = stereocodec.StereoPair(saved.left, saved.right, saved.bit_depth, *metadata)
            with blame(*paths):
                contents = formats.dump(pair, form, quality, adaptation)
        elif output.suffix.lower() in formats.STEREO_FORMATS:
            raise stereocodec.DamagedFileError(
                f"{source}: {saved.damage}; only the left view is intact, "
                f"and {output} needs both: name a picture such as left.png"
            )
        else:
            paths, view = [output], (saved.left, form.targets[0], saved.bit_depth)
            with blame(output):
                contents = [dump_view(*view, saved.left_metadata, quality, adaptation)]
        write_files(paths, contents, force, permitted=as_private_as([source]))
    if saved.damage:
        what = f"only the left view, as {output}" if saved.right is None else "what is intact"
        say(f"Warning: {source}: {saved.damage}; saved {what}")


def _decode(source: Path, partial: bool, max_pixels: int) -> stereocodec.Remains:
    """All of an intact file. Of a damaged one, what is intact, if the user asked for that."""
    from stereocodec.pipeline.decoder import salvage_pair

    data = read_file(source)
    with blame(source):
        if not partial and (damage := container.salvage(data).damage):
            raise stereocodec.DamagedFileError(f"{damage}; --partial saves what is intact")
        return salvage_pair(data, max_pixels, as_stored=True)
