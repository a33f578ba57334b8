"""`stereocodec disparity`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sicfile.errors import StereoCodecError, StereoCodecWarning
from stereocodec.cli.inputs import (
    decode_file,
    is_coded,
    pair_arguments,
    reading_options,
    source_paths,
)
from stereocodec.cli.options import (
    PATH,
    as_wrong_usage,
    force_option,
    json_option,
    max_pixels_option,
    threads_option,
)
from stereocodec.cli.recipe import search_options
from stereocodec.cli.terminal import as_json_text, progress, say
from stereocodec.disparity.options import METHODS, Search
from stereocodec.runtime.files import check_outputs
from stereocodec.source.recipe import Reading, read_source

if TYPE_CHECKING:
    from stereocodec.disparity.map import DisparityMap
    from stereocodec.pair import StereoPair
    from stereocodec.runtime.arrays import Plane

_COLUMNS = {
    "estimate": "entropy_bits",
    "memoryless": "memoryless_bits",
    "its table": "table_bits",
    "its end": "termination_bits",
    "in a file": "coded_bits",
}


@click.command()
@pair_arguments
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@search_options
@click.option("-o", "--output", type=PATH, help="A picture of the map, or its values: .npy, .pfm.")
@click.option("--vertical", is_flag=True, help="Save (dy, dx) in the .npy file, not dx alone.")
@reading_options
@max_pixels_option
@threads_option
@force_option
@json_option
def command(
    left: Path,
    right: Path | None,
    output: Path | None,
    vertical: bool,
    layout: str | None,
    swap: bool,
    crop: bool,
    max_pixels: int,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Find, measure and draw a disparity map.

    Give the LEFT and the RIGHT picture, one stereo file, or a .sic file for the map that it holds.
    As in the papers, the views are grey, blocks do not overlap, bpp counts over one view, and an
    option not given has the paper's value.

    \b
      stereocodec disparity left.png right.png --method r --block 6 --lambda 40
      stereocodec disparity pair.sic -o map.png
    """
    with as_wrong_usage():
        search = Search(**options)
    if vertical and not (output and output.suffix.lower() == ".npy"):
        raise click.UsageError("--vertical needs an output that ends in .npy")
    reading = Reading(layout, swap, crop)
    sources = source_paths(left, right, reading)
    coded = is_coded(sources, reading)
    if coded and search != Search():
        raise click.UsageError("a .sic file holds a finished map: it takes no options of a search")
    if output:
        _check_output(output, force, sources)

    from stereocodec.measure.prediction import grey_views, judge

    with progress("Decoding" if coded else "Matching"):
        if coded:
            pair, disparity, seconds = _decode(left, max_pixels)
        else:
            pair = read_source(sources, reading, max_pixels)
            disparity, seconds = _estimate(pair, search)
        views = grey_views(pair)
        figures = judge(*views, disparity) | {"seconds": seconds}
    if not coded:
        _warn_of_narrow_range(*views, search)
    if output:
        _save(disparity, output, vertical, force)
    click.echo(as_json_text(figures) if as_json else "\n".join(_lines(figures)))


def _check_output(path: Path, force: bool, sources: Sequence[Path]) -> None:
    from stereocodec.disparity.fields import FIELD_SUFFIXES
    from stereocodec.formats import check_view_name

    if path.suffix.lower() not in FIELD_SUFFIXES:
        try:
            check_view_name(path)
        except StereoCodecError:
            message = f"{path}: end the name in .png for a picture, or in .npy or .pfm"
            raise StereoCodecError(message) from None
    check_outputs([path], force, sources)


def _decode(path: Path, max_pixels: int) -> tuple[StereoPair, DisparityMap, float]:
    start = time.perf_counter()
    pair = decode_file(path, max_pixels)
    if pair.disparity is None:
        raise StereoCodecError(f"{path}: holds no disparity map; its views were coded alone")
    return pair, pair.disparity, time.perf_counter() - start


def _estimate(pair: StereoPair, search: Search) -> tuple[DisparityMap, float]:
    from stereocodec.geometry import estimate_disparity

    start = time.perf_counter()
    found = estimate_disparity(pair.left, pair.right, bit_depth=pair.bit_depth, **asdict(search))
    return found, time.perf_counter() - start


def _warn_of_narrow_range(left: Plane, right: Plane, search: Search) -> None:
    from stereocodec.disparity.papers.defaults import PAPER_RANGE, rough_match

    if search.range or search.method in ("auto", "dense"):  # these find their own
        return
    low, high = rough_match(left, right, None).extent(axis=1, outliers=0.05)
    if low < PAPER_RANGE[0] or high > PAPER_RANGE[1]:
        message = (
            f"most disparities lie from {low} to {high}, but the papers' range is "
            f"{PAPER_RANGE[0]} to {PAPER_RANGE[1]}; --range sets another"
        )
        warnings.warn(message, StereoCodecWarning, stacklevel=1)


def _save(disparity: DisparityMap, path: Path, vertical: bool, force: bool) -> None:
    from stereocodec.disparity.fields import FIELD_SUFFIXES, write_field

    if path.suffix.lower() in FIELD_SUFFIXES:
        write_field(disparity.field() if vertical else disparity.dense(), path, force)
        if not vertical and disparity.vectors[:, 0].any():
            say(f"{path}: holds dx alone; --vertical keeps the map's dy too, in a .npy file")
    else:
        from stereocodec.disparity.drawing import colour_scale, draw
        from stereocodec.formats import write_view

        write_view(draw(disparity), path, force=force)
        low, high = colour_scale(disparity)
        say(f"{path}: violet is a disparity of {low:g} pixels, yellow one of {high:g}")


def _lines(figures: Mapping[str, Any]) -> Iterator[str]:
    quality = "exact" if figures["psnr"] is None else f"{figures['psnr']:.2f} dB"
    yield f"{figures['blocks']:,} blocks, prediction {quality}, {figures['seconds']:.2f} s"
    yield (
        f"{figures['entropy_bpp']:.4f} bpp by the papers' estimate, "
        f"{figures['memoryless_bpp']:.4f} coded memoryless, {figures['coded_bpp']:.4f} in a file"
    )
    yield ""
    yield f"  {'bits':<14}" + "".join(f"{title:>12}" for title in _COLUMNS)
    for name, bits in figures["maps"].items():
        yield f"  {name:<14}" + "".join(f"{round(bits[key]):>12,}" for key in _COLUMNS.values())
