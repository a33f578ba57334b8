"""`stereocodec decode`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sicfile import container
from sicfile.errors import DamagedFileError
from sicfile.tiles import STREAMS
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
from stereocodec.region import Region
from stereocodec.runtime.files import as_private_as, blame, check_outputs, read_file, write_files

if TYPE_CHECKING:
    from stereocodec.pipeline.decoder import DecodedFile
    from stereocodec.schemes.base import Selection

_OF_BOTH_VIEWS = ("layout", "converge", "swap", "fov", "baseline")


@click.command(context_settings={"allow_extra_args": True})  # to refuse them with advice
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
@click.option("--view", type=click.Choice(STREAMS), help="Decode only this view.")
@click.option(
    "--region",
    type=(int, int, int, int),
    metavar="TOP LEFT HEIGHT WIDTH",
    help="Decode only this part of each view.",
)
@writing_options
@click.option("--partial", is_flag=True, help="Save what is intact in a damaged file.")
@max_pixels_option
@threads_option
@force_option
def command(
    source: Path,
    right: Path | None,
    output: Path,
    view: str | None,
    region: tuple[int, int, int, int] | None,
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
      stereocodec decode pair.sic -o glasses.jpg --layout anaglyph --converge auto
      stereocodec decode pair.sic -o detail.png --view left --region 100 200 256 256
    """
    _check_usage(source, right, view, {"layout": layout, **wishes})
    source, right = sic_file_first(source, right)

    from stereocodec import formats
    from stereocodec.formats.adapting import Adaptation
    from stereocodec.schemes.base import Selection
    from stereocodec.source.export import Order, export_selection

    if view:
        formats.check_view_name(output)
    order = Order(formats.check_names(output, right, layout), Adaptation(**wishes), quality)
    if not view:
        with as_wrong_usage():
            order.adaptation.check(order.form)
    paths = [output, right] if right else [output]
    check_outputs(paths, force, [source])
    selection = Selection(region=Region(*region) if region else None, partial=partial)
    if view:
        selection = replace(selection, views=(STREAMS.index(view),))

    with progress(f"Decoding {source}"):
        decoded = _decode(source, selection, max_pixels)
        lacks_right = len(decoded.views) < len(selection.views)
        if lacks_right and output.suffix.lower() in formats.STEREO_FORMATS:
            raise DamagedFileError(
                f"{source}: {decoded.damage}; only the left view is intact, "
                f"and {output} needs both: name a picture such as left.png"
            )
        paths = paths[:1] if lacks_right else paths
        with blame(*paths):
            contents = export_selection(decoded, selection.region, order)
        write_files(paths, contents, force, permitted=as_private_as([source]))
    if decoded.damage:
        what = f"only the left view, as {output}" if lacks_right else "what is intact"
        say(f"Warning: {source}: {decoded.damage}; saved {what}")
    for number, tiles in sorted(decoded.lost.items()):
        places = ", ".join(str(tuple(tile)) for tile in tiles)
        say(
            f"Lost from the {STREAMS[number]} view and filled with grey: "
            f"{len(tiles)} tile{'s' * (len(tiles) > 1)} at (top, left, height, width) = {places}"
        )


def _check_usage(source: Path, right: Path | None, view: str | None, given: dict[str, Any]) -> None:
    are_several = click.get_current_context().args or (right and is_sic(source) and is_sic(right))
    if are_several or source.is_dir():
        raise click.UsageError("decode takes one .sic file; export takes several, and folders")
    if right and given["layout"]:
        raise click.UsageError("--layout arranges a single picture, but two are named")
    if right and view:
        raise click.UsageError("--view gives a single picture, but two are named")
    for name in _OF_BOTH_VIEWS if view else ():
        if given[name] is not None and given[name] is not False:
            raise click.UsageError(f"--{name} needs both views: leave out --view")


def _decode(source: Path, selection: Selection, max_pixels: int) -> DecodedFile:
    from stereocodec.formats import holds_pair
    from stereocodec.pipeline.decoder import decode_file

    data = read_file(source)
    with blame(source):
        try:
            return decode_file(data, selection, max_pixels, as_stored=True)
        except DamagedFileError as error:
            if holds_pair(data, source.suffix):
                raise DamagedFileError("this is not a .sic file; export converts it") from None
            if selection.partial or not container.salvage(data).damage:
                raise
            raise DamagedFileError(f"{error}; --partial saves what is intact") from None
