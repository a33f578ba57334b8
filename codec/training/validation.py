"""What each tool gains on the scenes kept aside: `python -m training.validation PICTURES`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.measure.bjontegaard import rate_difference
from stereocodec.pipeline.rate import quality_step
from stereocodec.schemes.base import Request
from stereocodec.schemes.predictive.efforts import EFFORTS, Effort
from stereocodec.schemes.predictive.encoder import encode_pair
from training.pictures import Example, find_scenes, load_pair
from training.plans import ROUNDING
from training.recording import picture_of

_QUALITIES = (25, 45, 65)
_FAST, _NORMAL = EFFORTS["fast"], EFFORTS["normal"]

Curve = list[tuple[float, float]]
Maps = list[DisparityMap | Search]


def _with(effort: Effort, **fields: Any) -> Effort:
    return replace(effort, header=replace(effort.header, **fields))


_VARIANTS = {
    "no post-filter": _with(_NORMAL, post_filter=0),
    "the post-filter run four times": _with(_NORMAL, log_symmetries=2),
    "rate-aware rounding in place of the trellis": replace(
        _with(_NORMAL, segment=0), prices=ROUNDING, step_scale=1.55
    ),
    "no skipped coefficients": _with(_NORMAL, gate_threshold=0, skipped_scales=0),
    "one step for both views": replace(_NORMAL, right_step=1),
    "no blending of the left view": replace(_NORMAL, blended_channels=0),
    "no noise feedback": replace(_NORMAL, prices=_NORMAL.prices._replace(feeds_back=False)),
    "the pre-filter of `best`": replace(EFFORTS["best"], header=_NORMAL.header, soft_coders=(4, 4)),
    "the coding model of `best`": _with(_NORMAL, coder=EFFORTS["best"].header.coder),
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
        encoded = encode_pair((example.left, example.right), picture_of(example), request, effort)
        decoded = encoded.decode()
        error = np.mean(np.square([example.left - decoded.left, example.right - decoded.right]))
        curve.append((sum(map(len, encoded.sections.values())), 10 * np.log10(255**2 / error)))
        used.append(decoded.disparity or disparity)
    return curve, used


if __name__ == "__main__":
    main()
