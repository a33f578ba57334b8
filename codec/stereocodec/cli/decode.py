"""`stereocodec decode`."""

from pathlib import Path

import click

import stereocodec
from sicfile import container
from stereocodec import formats
from stereocodec.cli.options import PATH, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import progress, say
from stereocodec.files import blame, check_outputs, read_file
from stereocodec.formats.options import DEFAULT_QUALITY, WRITE_LAYOUTS


@click.command()
@click.argument("source", metavar="PAIR.sic", type=PATH)
@click.argument("right", type=PATH, required=False)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="OUT | LEFT RIGHT",
    required=True,
    help="One file for both views, or one for each. The suffix sets the format.",
)
@click.option(
    "--layout", type=click.Choice(WRITE_LAYOUTS), help="How one picture holds both views."
)
@click.option(
    "-q",
    "--quality",
    type=click.IntRange(0, 100),
    metavar="N",
    default=DEFAULT_QUALITY,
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
    if right and right.suffix.lower() == ".sic":  # decode -o LEFT RIGHT PAIR.sic
        source, right = right, source
    if right and layout:
        raise click.UsageError("--layout arranges a single picture, but two are named")
    formats.check_outputs(output, right, layout=layout)
    check_outputs([output, right] if right else [output], force, [source])
    data = read_file(source)
    with progress(f"Decoding {source}"):
        with blame(source):
            _check_damage(data, partial)
            saved = stereocodec.salvage(data, max_pixels=max_pixels)
        if saved.right is None:
            formats.write_view(
                saved.left,
                output,
                bit_depth=saved.bit_depth,
                metadata=saved.left_metadata,
                force=force,
            )
        else:
            metadata = saved.left_metadata, saved.right_metadata
            pair = stereocodec.StereoPair(saved.left, saved.right, saved.bit_depth, *metadata)
            formats.write(pair, output, right, layout=layout, quality=quality, force=force)
    if saved.damage:
        what = f"only the left view, as {output}" if saved.right is None else "what is intact"
        say(f"Warning: {source}: {saved.damage}; saved {what}")


def _check_damage(data: bytes, partial: bool) -> None:
    if not partial and (damage := container.salvage(data).damage):
        raise stereocodec.DamagedFileError(f"{damage}; --partial saves what is intact")
