"""Training through the coder's own kernels, which add up the gradients as they code."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import special

from stereocodec.entropy.coder import Writer
from stereocodec.network.archives import Archive, open_archive
from stereocodec.schemes.jpeg.model.context import FULL_INPUTS, LINE_TAPS, Context
from stereocodec.schemes.jpeg.model.network import (
    BATCH,
    LARGEST_WEIGHT,
    OUTPUTS,
    Network,
    Schedule,
    learned_batches,
    pair_weights,
)
from stereocodec.schemes.jpeg.model.stripes import Stripe
from stereocodec.schemes.jpeg.model.surround import SURROUND_TAPS, SURROUNDS
from stereocodec.schemes.jpeg.model.walk import Walk, code_blocks
from stereocodec.schemes.jpeg.model.weights import BlockModel
from stereocodec.schemes.jpeg.syntax.frame import ZIGZAG
from training.jpeg.examples import Examples
from training.jpeg.plans import Plan
from training.jpeg.soap import Soap

_ONE = 2**28
_TAPS = LINE_TAPS + SURROUNDS * SURROUND_TAPS
_LEAN_TAILS = 0.25
_GRADIENTS_ONLY = Schedule(0, 1, 2**62, 0, 0, 0, 0, 1)
_STRIPES_AT_ONCE, _STRIPE_ROWS, _BLOCKS_AT_A_TIME = 96, 12, 12
_BATCH = 8192  # coefficients, at least
_RATE, _WARM_UP, _DECAY = 1.4e-3, 100, 0.01
_CAMERA_SHARES = 0.75, 0.4  # of the stripes without a reference, and with one


def untrained(plan: Plan, random: np.random.Generator) -> dict[str, NDArray[np.integer]]:
    """The arrays of a model's file, whose networks do what those of its parent do."""
    parent = open_archive(plan.parent)
    weights = [_grown(row, parent["widths"].tolist(), plan, random) for row in parent["weights"]]
    return {
        "widths": np.array(plan.widths),
        "weights": np.rint(weights).astype(np.int16),
        "schedules": np.array(plan.schedules),
        "rules": np.array([plan.run, plan.fineness, plan.odds_rate]),
        "curves": _curves(plan.widths[0] == FULL_INPUTS),
        "coasts": _coasts(plan.stride),
        "bases": _bases(),
    }


def _grown(
    weights: NDArray[np.integer], widths: list[int], plan: Plan, random: np.random.Generator
) -> NDArray[np.float64]:
    """With the plan's further inputs, units and taps. Nothing depends on them yet."""
    *matrices, own = _parts(weights.astype(np.float32), widths)
    olds = np.split(own, np.cumsum([*widths[1:], OUTPUTS]), axis=1)
    news = [np.zeros((64, width)) for width in (*plan.widths[1:], OUTPUTS, _TAPS)]
    for old, new in zip(olds, news, strict=True):
        new[:, : old.shape[1]] = old
    grown = []
    for old, (inputs, outputs) in zip(matrices, pairwise([*plan.widths, OUTPUTS]), strict=True):
        grown.append(random.normal(0, 2048 * inputs**-0.5, (inputs, outputs)))
        grown[-1][:, : old.shape[1]] = np.pad(old, ((0, inputs - len(old)), (0, 0)))
    return np.concatenate([part.ravel() for part in (*grown, np.hstack(news))])


def _curves(is_full: bool) -> NDArray[np.int32]:
    x = np.arange(-512, 513) / 32
    gaussian = special.ndtr(x), np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    logistic = special.expit(x), special.expit(x) * special.expit(-x)
    curves = np.array([gaussian, logistic])
    if not is_full:  # its only curve needs tails
        curves[0] += _LEAN_TAILS * (curves[1] - curves[0])
    return np.asarray(np.rint(2**30 * curves), np.int32)


def _coasts(stride: int) -> NDArray[np.int8]:
    """The network runs in the first row and column, and at every `stride`th place after them."""
    coasts, since = np.zeros(64, np.int8), 0
    for frequency in ZIGZAG.tolist():
        if min(divmod(frequency, 8)) == 0:
            since = 0
        else:
            coasts[frequency], since = since % stride > 0, since + 1
    return coasts


def _bases() -> NDArray[np.int16]:
    """The cosine transform, and the same of a slope that knows only the block's own samples."""
    sample, frequency = np.arange(8)[:, None], np.arange(8)
    cosines = np.cos((2 * sample + 1) * frequency * np.pi / 16) / np.where(frequency, 2, 8**0.5)
    slopes = np.asarray(np.gradient(np.eye(8), axis=0))
    return np.asarray(np.rint(4096 * np.array([cosines, slopes.T @ cosines])), np.int16)


def train(
    start: Archive,
    number: int,
    steps: int,
    sources: tuple[Examples, Examples],
    random: np.random.Generator,
) -> NDArray[np.int16]:
    """The weights of one network after so many steps, on camera and on made examples.

    The later networks start with the first one's surround.
    """
    model = BlockModel.of(start)
    network = Network.of(model.widths, model.weights[number], _GRADIENTS_ONLY)
    weights = (network.weights / _ONE).astype(np.float32)
    parts = _learners(weights, model.widths)
    first = _learners((model.weights[0] / _ONE).astype(np.float32), model.widths)
    for part, surround in zip(parts[-SURROUNDS:], first[-SURROUNDS:], strict=True):
        part[:] = surround
    biases = len(model.widths)  # that part mixes all kinds of weight, so its axes stay
    optimisers = [Soap(part.shape, turns=index != biases) for index, part in enumerate(parts)]
    pieces = [_pieces(number, model, sources, random) for _ in range(_STRIPES_AT_ONCE)]
    for step in range(steps):
        with Writer().stream(2**20) as stream:
            while BATCH * learned_batches(network) < _BATCH * (step + 1):
                component, context, span = next(pieces[random.integers(len(pieces))])
                code_blocks(stream, component, context, network, model.rules, span)
        rate = _RATE * min((step + 1) / _WARM_UP, 1 - step / steps)
        gradients = _learners(network.gradients.astype(np.float32), model.widths)
        for part, optimiser, gradient in zip(parts, optimisers, gradients, strict=True):
            part += rate * (optimiser.direction(gradient) - _DECAY * part)
        weights.clip(-LARGEST_WEIGHT / _ONE, LARGEST_WEIGHT / _ONE, out=weights)
        network.weights[:], network.gradients[:] = weights * _ONE, 0
        pair_weights(network)
    return np.asarray(network.weights >> 16, np.int16)


def _learners(weights: NDArray[np.float32], widths: list[int]) -> list[NDArray[np.float32]]:
    """Views of each layer's matrix, of the biases with the line taps, and of each surround."""
    *matrices, own = _parts(weights, widths)
    return [*matrices, *np.split(own, SURROUND_TAPS * np.arange(-SURROUNDS, 0), axis=1)]


def _parts(weights: NDArray[np.float32], widths: list[int]) -> list[NDArray[np.float32]]:
    """Views of each layer's matrix, and then of the rows of the frequencies."""
    shapes = list(pairwise([*widths, OUTPUTS]))
    parts = np.split(weights, np.cumsum([inputs * outputs for inputs, outputs in shapes]))
    return [part.reshape(shape) for part, shape in zip(parts, [*shapes, (64, -1)], strict=True)]


def _pieces(
    number: int, model: BlockModel, sources: tuple[Examples, Examples], random: np.random.Generator
) -> Iterator[tuple[Walk, Context, tuple[int, int]]]:
    """Runs of blocks for a network, from one random stripe after another."""
    has_reference, is_later = divmod(number, 2)
    cameras, made = (source.referring if has_reference else source.alone for source in sources)
    while True:
        views = cameras if cameras and random.random() < _CAMERA_SHARES[has_reference] else made
        stripe = _random_stripe(views[random.integers(len(views))], random)
        index = int(random.integers(1, 3)) if is_later else 0
        for component in islice(stripe.components(model.tools), index, index + 1):
            rows, columns, _ = component.blocks.shape
            context = Context.of(columns, model.tools)
            for start in range(0, rows * columns, _BLOCKS_AT_A_TIME):
                yield component, context, (start, min(start + _BLOCKS_AT_A_TIME, rows * columns))


def _random_stripe(view: Stripe, random: np.random.Generator) -> Stripe:
    """Some rows of a view, which may be mirrored."""
    top = int(random.integers(max(view.frame.grid[0] - _STRIPE_ROWS, 0) + 1))
    stripe = view.rows(top, min(top + _STRIPE_ROWS, view.frame.grid[0]))
    down, across = (int(step) for step in random.choice([1, -1], 2))
    signs = np.outer(down ** np.arange(8), across ** np.arange(8)).astype(np.int16).ravel()
    return Stripe(
        stripe.frame,
        tuple(
            np.multiply(part[::down, ::across], signs, order="C") for part in stripe.coefficients
        ),
        stripe.reference and [plane[::down, ::across] for plane in stripe.reference],
    )
