"""`stereocodec decode`."""

from pathlib import Path

import click

import stereocodec
from sicfile import container
from stereocodec.cli.inputs import sic_file_first
from stereocodec.cli.options import PATH, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import progress, say
from stereocodec.pipeline.options import PICTURE_QUALITY, WRITE_LAYOUTS
from stereocodec.runtime.files import blame, check_outputs, read_file


@click.command()
@click.argument("source", metavar="PAIR.sic", type=PATH)
@click.argument("right", metavar="", type=PATH, required=False)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="OUT | LEFT RIGHT",
    required=True,
    help="One file for both views, or one for each. The suffix sets the format; - is a PNG.",
)
@click.option(
    "--layout", type=click.Choice(WRITE_LAYOUTS), help="How one picture holds both views."
)
@click.option(
    "-q",
    "--quality",
    type=click.IntRange(0, 100),
    metavar="N",
    default=PICTURE_QUALITY,
    show_default=True,
    help="Quality of a lossy output, such as JPEG or MPO.",
)
@click.option("--partial", is_flag=True, help="Save what is intact in a damaged file.")
@max_pixels_option
@threads_option
@force_option
def command(
    source: Path,
    right: Path | None,
    output: Path,
    layout: str | None,
    quality: int,
    partial: bool,
    max_pixels: int,
    force: bool,
) -> None:
    """Restore the views of a .sic file.

    \b
      stereocodec decode pair.sic -o left.png right.png
      stereocodec decode pair.sic -o photo.mpo
      stereocodec decode pair.sic -o glasses.jpg --layout anaglyph
    """
    source, right = sic_file_first(source, right)
    if right and layout:
        raise click.UsageError("--layout arranges a single picture, but two are named")

    from stereocodec import formats

    formats.check_names(output, right, layout)
    check_outputs([output, right] if right else [output], force, [source])
    with progress(f"Decoding {source}"):
        saved = _decode(source, partial, max_pixels)
        if saved.right is not None:
            metadata = saved.left_metadata, saved.right_metadata
            pair = stereocodec.StereoPair(saved.left, saved.right, saved.bit_depth, *metadata)
            formats.write(pair, output, right, layout=layout, quality=quality, force=force)
        elif output.suffix.lower() in formats.STEREO_FORMATS:
            raise stereocodec.DamagedFileError(
                f"{source}: {saved.damage}; only the left view is intact, "
                f"and {output} needs both: name a picture such as left.png"
            )
        else:
            formats.write_view(
                saved.left,
                output,
                bit_depth=saved.bit_depth,
                metadata=saved.left_metadata,
                quality=quality,
                force=force,
            )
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
