"""Make the JPEG models: `python -m training.jpeg PICTURES -o MODELS`, from the folder `codec`."""

import time
from pathlib import Path

import click
import numpy as np

from stereocodec.entropy.coder import Writer
from stereocodec.runtime.threads import use_threads
from stereocodec.schemes.jpeg.model.stripes import Stripe, code_stripe
from stereocodec.schemes.jpeg.model.weights import NETWORKS, Model
from training.export import save_model
from training.jpeg.examples import Examples, camera_examples, made_examples
from training.jpeg.plans import PLANS
from training.jpeg.trainer import train, untrained

FOLDER = click.Path(file_okay=False, path_type=Path)
MADE_PAIRS = 300


@click.command()
@click.argument("pictures", type=FOLDER)
@click.option("-o", "--output", type=FOLDER, required=True, help="Folder for the models.")
@click.option("--only", type=click.Choice(list(PLANS)), multiple=True, help="Train just this.")
@click.option("--seed", default=1, show_default=True)
def main(pictures: Path, output: Path, only: tuple[str, ...], seed: int) -> None:
    """Train on the JPEGs under PICTURES, and on JPEG pairs that are made from its PNGs.

    It takes one core. A run that was stopped goes on from its last whole network.
    """
    output.mkdir(parents=True, exist_ok=True)
    with use_threads(1):
        cameras, aside = camera_examples(pictures)
        made = made_examples(pictures, cameras, MADE_PAIRS, np.random.default_rng(seed))
        click.echo(f"examples {time.process_time():5.0f} s")
        for name in only or PLANS:
            model = _make(name, (cameras, made), output, seed)
            sizes = [
                sum(coded_size(view, model) for view in views) for views in vars(aside).values()
            ]
            click.echo(f"{name}, kept aside: {sizes[0]} bytes alone, {sizes[1]} with a reference")


def _make(name: str, sources: tuple[Examples, Examples], output: Path, seed: int) -> Model:
    plan, start = PLANS[name], time.process_time()
    archive = untrained(plan, np.random.default_rng(seed))
    for number in range(NETWORKS):
        checkpoint = output / f"{name}.{number}.checkpoint"
        if not checkpoint.exists():
            random = np.random.default_rng([seed, number])
            save_model({"weights": train(archive, number, plan.steps, sources, random)}, checkpoint)
        with np.load(checkpoint) as saved:
            archive["weights"][number] = saved["weights"]
        click.echo(f"{name} {number + 1}/{NETWORKS} {time.process_time() - start:5.0f} s")
    save_model(archive, output / f"{name}.npz")
    return Model.of(archive)


def coded_size(view: Stripe, model: Model) -> int:
    writer = Writer()
    code_stripe(writer, view, model)
    return len(writer.finish())


if __name__ == "__main__":
    main()
