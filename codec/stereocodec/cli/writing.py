"""The options that say how `decode` and `export` write a pair."""

import math
from typing import Any

import click

from stereocodec.cli.options import SIZE, together
from stereocodec.pipeline.options import PICTURE_QUALITY, WRITE_LAYOUTS


def _convergence(text: str) -> int | str:
    try:
        return text if text == "auto" else round(float(text))
    except (ValueError, OverflowError):
        raise click.BadParameter(f"{text!r} is neither auto nor a number of pixels") from None


class _Amount(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(amount := super().convert(value, param, ctx)):  # no bound keeps it out
            self.fail(f"{value!r} is not a number", param, ctx)
        return amount


writing_options = together(
    click.option(
        "--layout",
        type=click.Choice(WRITE_LAYOUTS),
        help="How one picture holds both views. stereo makes a .heic a spatial photo, "
        "and a .jpg a VR180.",
    ),
    click.option(
        "-q",
        "--quality",
        type=click.IntRange(0, 100),
        metavar="N",
        help=f"Quality of a lossy output, such as JPEG or MPO.  [default: {PICTURE_QUALITY}]",
    ),
    click.option("--fit", type=SIZE, metavar="WxH", help="Shrink each picture until it fits."),
    click.option(
        "--converge",
        type=_convergence,
        metavar="auto|PIXELS",
        help="Bring this disparity, or the median one, to the screen.",
    ),
    click.option("--swap", is_flag=True, help="Exchange the eyes."),
    click.option("--strip", is_flag=True, help="Leave out places and serial numbers."),
    click.option(
        "--fov",
        type=_Amount(1, 360),
        metavar="DEGREES",
        help="The angle across a whole view, for a spatial photo or a VR180.",
    ),
    click.option(
        "--baseline",
        type=_Amount(0.001, 2_000_000),
        metavar="MM",
        help="The distance between the cameras, for a spatial photo or an MPO.",
    ),
)
