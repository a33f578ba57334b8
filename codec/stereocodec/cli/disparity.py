"""`stereocodec disparity`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sicfile.container import SIGNATURE
from sicfile.errors import StereoCodecError, StereoCodecWarning
from stereocodec.cli.encoding import search_options
from stereocodec.cli.options import (
    PATH,
    force_option,
    json_option,
    max_pixels_option,
    threads_option,
)
from stereocodec.cli.terminal import print_json, progress, say
from stereocodec.disparity.options import METHODS, Search
from stereocodec.files import blame, check_outputs, read_file
from stereocodec.formats.options import READ_LAYOUTS
from stereocodec.sources import Reading, read_source

if TYPE_CHECKING:
    from stereocodec.arrays import Plane
    from stereocodec.disparity.map import DisparityMap
    from stereocodec.pair import StereoPair

_COLUMNS = {
    "estimate": "entropy_bits",
    "memoryless": "memoryless_bits",
    "its table": "table_bits",
    "its end": "termination_bits",
    "in a file": "coded_bits",
}


@click.command()
@click.argument("left", type=PATH)
@click.argument("right", type=PATH, required=False)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@search_options
@click.option("-o", "--output", type=PATH, help="A picture of the map, or its values: .npy, .pfm.")
@click.option("--vertical", is_flag=True, help="Save (dy, dx) in the .npy file, not dx alone.")
@click.option("--layout", type=click.Choice(READ_LAYOUTS), help="The views of a single picture.")
@click.option("--swap", is_flag=True, help="Exchange the eyes.")
@click.option("--crop", is_flag=True, help="Keep the common area of views of two sizes.")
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
    try:
        search = Search(**options)
    except StereoCodecError as error:
        raise click.UsageError(str(error)) from error
    if right and layout:
        raise click.UsageError("--layout splits a single picture, but two are given")
    if vertical and not (output and output.suffix.lower() == ".npy"):
        raise click.UsageError("--vertical needs an output that ends in .npy")
    sources, reading = [left, right] if right else [left], Reading(layout, swap, crop)
    is_coded = not right and is_sic(left)
    if is_coded and (search != Search() or reading != Reading()):
        raise click.UsageError("a .sic file holds a finished map: it takes no options of a search")
    if output:
        _check_output(output, force, sources)

    from stereocodec.measure.prediction import grey_views, judge

    with progress("Decoding" if is_coded else "Matching"):
        if is_coded:
            pair, disparity, seconds = _decode(left, max_pixels)
        else:
            pair = read_source(sources, reading, max_pixels)
            disparity, seconds = _estimate(pair, search)
        views = grey_views(pair)
        facts = judge(*views, disparity) | {"seconds": seconds}
    if not is_coded:
        _warn_of_narrow_range(*views, search)
    if output:
        _save(disparity, output, vertical, force)
    if as_json:
        print_json(facts)
    else:
        click.echo("\n".join(_lines(facts)))


def is_sic(path: Path) -> bool:
    with blame(path), path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE or path.suffix.lower() == ".sic"


def _check_output(path: Path, force: bool, sources: Sequence[Path]) -> None:
    from stereocodec.disparity.fields import FIELD_SUFFIXES
    from stereocodec.formats import PICTURE_SUFFIXES

    if path.suffix.lower() not in {*FIELD_SUFFIXES, *PICTURE_SUFFIXES}:
        raise StereoCodecError(f"{path}: end the name in .png for a picture, or in .npy or .pfm")
    check_outputs([path], force, sources)


def _decode(path: Path, max_pixels: int) -> tuple[StereoPair, DisparityMap, float]:
    from stereocodec.api import decode

    data, start = read_file(path), time.perf_counter()
    with blame(path):
        pair = decode(data, max_pixels=max_pixels)
        if pair.disparity is None:
            raise StereoCodecError("holds no disparity map: its views were coded independently")
    return pair, pair.disparity, time.perf_counter() - start


def _estimate(pair: StereoPair, search: Search) -> tuple[DisparityMap, float]:
    from stereocodec.disparity.estimators import find_map
    from stereocodec.measure.prediction import sample_planes

    start = time.perf_counter()
    return find_map(*sample_planes(pair), search, step=None), time.perf_counter() - start


def _warn_of_narrow_range(left: Plane, right: Plane, search: Search) -> None:
    from stereocodec.disparity.plan import PAPER_RANGE, rough_match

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


def _lines(facts: Mapping[str, Any]) -> Iterator[str]:
    quality = "exact" if facts["psnr"] is None else f"{facts['psnr']:.2f} dB"
    yield f"{facts['blocks']:,} blocks, prediction {quality}, {facts['seconds']:.2f} s"
    yield (
        f"{facts['entropy_bpp']:.4f} bpp by the papers' estimate, "
        f"{facts['memoryless_bpp']:.4f} coded memoryless, {facts['coded_bpp']:.4f} in a file"
    )
    yield ""
    yield f"  {'bits':<14}" + "".join(f"{title:>12}" for title in _COLUMNS)
    for name, bits in facts["maps"].items():
        yield f"  {name:<14}" + "".join(f"{round(bits[key]):>12,}" for key in _COLUMNS.values())
