"""One model from start to end: its examples, its four networks, and its file."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stereocodec.entropy.coder import Writer
from stereocodec.schemes.jpeg.model.stripes import Stripe, code_stripe
from stereocodec.schemes.jpeg.model.weights import NETWORKS, BlockModel
from training.export import save_model
from training.jpeg.examples import camera_examples, made_examples
from training.jpeg.plans import PLANS
from training.jpeg.trainer import train, untrained

MADE_PAIRS = 600


def make_model(name: str, pictures: Path, output: Path, seed: int) -> Iterator[str]:
    """Yields lines of progress. A run that was stopped goes on from its last whole network."""
    plan, start = PLANS[name], time.process_time()
    cameras, aside = camera_examples(pictures)
    sources = cameras, made_examples(pictures, cameras, MADE_PAIRS, np.random.default_rng(seed))
    archive = untrained(plan, np.random.default_rng(seed))
    for number, steps in enumerate(plan.steps):
        checkpoint = output / f"{name}.{number}.checkpoint"
        if not checkpoint.exists():
            random = np.random.default_rng([seed, number])
            save_model({"weights": train(archive, number, steps, sources, random)}, checkpoint)
        with np.load(checkpoint) as saved:
            archive["weights"][number] = saved["weights"]
        yield f"{name} {number + 1}/{NETWORKS} {time.process_time() - start:5.0f} s"
    save_model(archive, output / f"{name}.npz")
    model = BlockModel.of(archive)
    alone, referring = (
        sum(coded_size(view, model) for view in views) for views in (aside.alone, aside.referring)
    )
    yield f"{name}, kept aside: {alone} bytes alone, {referring} with a reference"


def coded_size(view: Stripe, model: BlockModel) -> int:
    writer = Writer()
    code_stripe(writer, view, model)
    return len(writer.finish())
