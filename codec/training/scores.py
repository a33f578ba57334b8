"""Fit how the perceptual tuning foretells a score: `python -m training.scores PICTURES`.

It prints the weights as `schemes/predictive/perceptual.py` holds them, and how far they miss.
"""

from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from stereocodec.measure.similarity import ssimulacra2
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.encoding.efforts import PERCEPTUAL_EFFORTS
from training.pictures import Example, draw_photograph, find_scenes, load_pair
from training.recording import picture_of, record, request_for

_QUALITIES = (50, 70, 88)
_CROP = 400


@click.command()
@click.argument("pictures", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--crops", default=36, show_default=True)
def main(pictures: Path, crops: int) -> None:
    """Fit the weights to crops of the photographs under PICTURES, and of some pairs."""
    scenes, random = find_scenes(pictures)[0], np.random.default_rng(1)
    examples = [draw_photograph(scenes, _CROP, random) for _ in range(crops)]
    for pair in map(load_pair, scenes.pairs[::8]):
        examples.append(Example(pair.left[:, :_CROP].copy(), pair.right[:, :_CROP].copy(), 8))
    rows = np.array([_measure(each, quality) for each in examples for quality in _QUALITIES])
    traits, losses = rows[:, :-1], 100 - rows[:, -1]
    weights = np.linalg.lstsq(traits * losses[:, None], np.log(losses) * losses)[0]
    click.echo(weights.round(3).tolist())
    misses = (np.exp(traits @ weights) - losses).reshape(-1, len(_QUALITIES))
    for quality, own in zip(_QUALITIES, misses.T, strict=True):
        click.echo(
            f"quality {quality}: mean {own.mean():+.1f}, deviation {own.std():.1f}, "
            f"largest {np.abs(own).max():.1f} points"
        )


def _measure(example: Example, quality: float) -> list[float]:
    """The traits at a quality's usual step, and then the mean score of both views."""
    effort = PERCEPTUAL_EFFORTS["normal"]
    decoded = record(example, request_for(example, quality, "perceptual"), effort)[0].decode()
    views = [(example.left, decoded.left), (example.right, decoded.right)]
    scores = [
        ssimulacra2(_as_view(original), _as_view(coded))
        for original, coded in views[: 1 if example.left is example.right else 2]
    ]
    score = float(np.array(scores, float).mean())
    step = perceptual.usual_step(quality)
    return [*perceptual.traits(example.left, picture_of(example), "srgb", step), score]


def _as_view(planes: NDArray[np.integer]) -> NDArray[np.uint8]:
    return planes.transpose(1, 2, 0).astype(np.uint8)


if __name__ == "__main__":
    main()
