"""What each tool gains on the scenes kept aside: `python -m training.validation PICTURES`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from stereocodec.coefficients.learned.encoding.view import Prices
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.measure.bjontegaard import rate_difference
from stereocodec.pipeline.rate import quality_step
from stereocodec.schemes.base import Request
from stereocodec.schemes.predictive.encoding.efforts import EFFORTS, Effort
from training.pictures import Example, find_scenes, load_pair
from training.recording import record

_QUALITIES = (25, 45, 65)
_ROUNDING = Prices(0.115, outlier=1.25)  # those that suit rounding, in place of the trellis
_FAST, _NORMAL = EFFORTS["fast"], EFFORTS["normal"]

Curve = list[tuple[float, float]]
Maps = list[DisparityMap | Search]


_VARIANTS = {
    "no post-filter": _NORMAL.but(post_filter=0, light_filter=0),
    "only the light post-filter": _NORMAL.but(post_filter=0),
    "the post-filter of `best`": _NORMAL.but(post_filter=3, light_filter=0, exchange=0),
    "no scout": _NORMAL.but(scout=0, scouted_scales=0),
    "only the scout": _NORMAL.but(scouted_scales=63),
    "rate-aware rounding in place of the trellis": replace(
        _NORMAL.but(segment=0), prices=_ROUNDING, step_scale=1.55
    ),
    "no skipped coefficients": _NORMAL.but(gate_threshold=0, skipped_scales=0),
    "one step for both views": _NORMAL.but(right_step=1),
    "no blending of the left view": _NORMAL.but(blended=0),
    "no noise feedback": _NORMAL.but(feeds_back=False),
    "the pre-filter of `best`": replace(
        EFFORTS["best"], settings=_NORMAL.settings, soft_coders=(4, 4)
    ),
    "the coding model of `best`": _NORMAL.but(coder=EFFORTS["best"].settings.coder),
    "the networks and tools of `fast`": _FAST,
}


@click.command()
@click.argument("pictures", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(pictures: Path) -> None:
    """Print, as a Markdown table, what each change to the effort `normal` does to a file's size."""
    differences: dict[str, list[float]] = {}
    for folder in find_scenes(pictures)[1].pairs:
        for name, difference in _compare(load_pair(folder)):
            differences.setdefault(name, []).append(difference)
    click.echo("| `normal`, but with | size |\n|---|---|")
    for name, values in differences.items():
        click.echo(f"| {name} | {np.mean(values):+.1f}% |".replace("| -", "| −"))


def _compare(example: Example) -> Iterator[tuple[str, float]]:
    searches: Maps = [Search()] * len(_QUALITIES)
    anchor, maps = _curve(example, _NORMAL, searches)
    for name, effort in _VARIANTS.items():
        yield name, rate_difference(_curve(example, effort, maps)[0], anchor)
    for search in ("fast", "best"):
        curve, _ = _curve(example, _NORMAL, searches, search)
        yield f"the disparity search of `{search}`", rate_difference(curve, anchor)
    curve, _ = _curve(example, _NORMAL, [Search("bma", block=8)] * len(_QUALITIES))
    yield "block matching, held to 8×8 blocks", rate_difference(curve, anchor)


def _curve(
    example: Example, effort: Effort, maps: Maps, search: str = "normal"
) -> tuple[Curve, Maps]:
    """Real bytes against PSNR, and the maps that were used."""
    curve: Curve = []
    used: Maps = []
    for quality, disparity in zip(_QUALITIES, maps, strict=True):
        request = Request(quality_step(quality, example.bit_depth), search, disparity)
        encoded, _ = record(example, request, effort)
        decoded = encoded.decode()
        error = np.mean(np.square([example.left - decoded.left, example.right - decoded.right]))
        curve.append((sum(map(len, encoded.sections.values())), 10 * np.log10(255**2 / error)))
        used.append(decoded.disparity or disparity)
    return curve, used


if __name__ == "__main__":
    main()
