"""Fit the local steps of the perceptual tuning: `python -m training.step_curves PICTURES`.

At the best steps, a coefficient that takes bits adds the same visible error wherever it lies. So
each round encodes some crops, measures that error by level, channel and contrast, and moves each
knot towards the mean. It prints the curves as `schemes/predictive/perceptual.py` holds them.
"""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import torch
from numpy.typing import NDArray

from stereocodec.coefficients.learned import steps
from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.coefficients.learned.steps import DIAGONAL, KNOTS, OCTAVE
from stereocodec.disparity.options import Search
from stereocodec.runtime.threads import use_threads
from stereocodec.schemes.base import Request
from stereocodec.schemes.predictive import perceptual
from stereocodec.schemes.predictive.encoding.efforts import PERCEPTUAL_EFFORTS
from stereocodec.schemes.predictive.planes import Step
from stereocodec.schemes.predictive.tuning import Tuning
from stereocodec.transform import wavelet
from training import perception
from training.pictures import Example, draw_photograph, find_scenes
from training.recording import picture_of, record

_ACTIVE = 0.35  # steps: a smaller coefficient hardly ever takes bits
_DAMPING = 0.8
_PRIOR = 0.004  # knots that see less than this share of the coefficients hardly move
_KNOT_SHARES = np.array(
    [
        np.interp(range(steps.GRADES), steps.GRADES_A_KNOT * np.arange(KNOTS), one)
        for one in np.eye(KNOTS)
    ]
)


@click.command()
@click.argument("pictures", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=4, show_default=True)
@click.option("--crops", default=60, show_default=True)
def main(pictures: Path, rounds: int, crops: int) -> None:
    """Improve the shipped curves on the photographs under PICTURES."""
    scenes, random = find_scenes(pictures)[0], np.random.default_rng(1)
    curves = perceptual.CURVES.astype(np.float64)
    torch.set_num_threads(1)
    for _ in range(rounds):
        tuning = replace(perceptual.tuning("srgb", 3), curves=np.rint(curves).astype(np.int64))
        with use_threads(1):
            errors, counts = np.mean(
                [
                    _measure(draw_photograph(scenes, 320, random), random.uniform(50, 88), tuning)
                    for _ in range(crops)
                ],
                axis=0,
            )
        excess = np.log2((errors.clip(0) + _PRIOR / 8) / (counts + _PRIOR / 8))
        overall = np.log2(
            errors[..., :KNOTS].sum(-1).clip(1e-9) / counts[..., :KNOTS].sum(-1).clip(1e-9)
        )
        excess[..., DIAGONAL] -= (
            overall * counts[..., DIAGONAL] / (counts[..., DIAGONAL] + _PRIOR / 8)
        )
        rare = _PRIOR / (counts[..., :KNOTS] + _PRIOR)  # these follow their whole curve
        excess[..., :KNOTS] += rare * (overall[..., None] - excess[..., :KNOTS])
        curves -= _DAMPING * OCTAVE / 2 * excess.clip(-2, 2)
        curves[..., :KNOTS] = curves[..., :KNOTS].clip(steps.FINEST, steps.COARSEST)
        click.echo(np.rint(curves).astype(int).tolist())


def _measure(example: Example, quality: float, tuning: Tuning) -> NDArray[np.float64]:
    """Each knot's share of the visible error of active coefficients, and of their number."""
    picture, effort, step = (
        picture_of(example),
        PERCEPTUAL_EFFORTS["normal"],
        perceptual.usual_step(quality),
    )
    encoded, _ = record(example, Request(step, "normal", Search()), effort, tuning=tuning)
    original, decoded = (
        tuning.to_channels(each, picture) for each in (example.left, encoded.decode().left)
    )
    variable = torch.tensor(decoded[None], dtype=torch.float32, requires_grad=True)
    perception.log_visibility(perception.moments(torch.tensor(original[None]), variable)).backward()
    gradient = (variable.grad[0] / variable.grad.abs().max() * 2**22).int().numpy()

    assert tuning.curves is not None
    sums, size = np.zeros((2, *tuning.curves.shape)), Step.nearest(step * effort.step_scale)
    channels = zip(size.divide(original), size.divide(decoded - original), gradient, strict=True)
    for channel, planes in enumerate(channels):
        for level in range(len(tuning.curves)):
            planes, details = zip(
                *(wavelet.analyse_level(each, wavelet.CDF_9_7) for each in planes), strict=True
            )
            grades = steps.grades_of(planes[0], level, size.peak)
            for band, (values, errors, slopes) in enumerate(zip(*details, strict=True)):
                own = grades[: len(values), : values.shape[1]]
                local = steps.step_table(tuning.curves, level, channel, band)[own]
                active = np.abs(values) > _ACTIVE * local
                for kind, amounts in enumerate(
                    (errors * slopes.astype(float), (errors / local) ** 2)
                ):
                    by_grade = np.bincount(own[active], amounts[active], steps.GRADES)
                    sums[kind, level, channel, :KNOTS] += _KNOT_SHARES @ by_grade
                    sums[kind, level, channel, DIAGONAL] += by_grade.sum() * (band == 2)
    return np.asarray(sums / sums[..., :KNOTS].sum(axis=(1, 2, 3), keepdims=True).clip(1 / STEP))


if __name__ == "__main__":
    main()
