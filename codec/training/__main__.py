"""Make the models: `python -m training PICTURES -o MODELS`, from the folder `codec`."""

import time
from pathlib import Path

import click
import numpy as np
import torch

from stereocodec.runtime.threads import use_threads
from training.coder import CoderTrainer, CoderTraining
from training.export import save_model
from training.jpeg.making import make_model
from training.jpeg.plans import PLANS as JPEG_PLANS
from training.pictures import Scenes, find_scenes
from training.plans import PLANS
from training.postfilter import FilterTrainer

FOLDER = click.Path(file_okay=False, path_type=Path)
MODELS = [*PLANS, *JPEG_PLANS]


@click.command()
@click.argument("pictures", type=FOLDER)
@click.option("-o", "--output", type=FOLDER, required=True, help="Folder for the models.")
@click.option("--only", type=click.Choice(MODELS), multiple=True, help="Train just this.")
@click.option("--seed", default=1, show_default=True)
def main(pictures: Path, output: Path, only: tuple[str, ...], seed: int) -> None:
    """Train the models on the pairs (left.png, right.png), PNGs and JPEGs under PICTURES.

    Each model takes one core. A run that was stopped goes on from its last checkpoint.
    """
    scenes, _ = find_scenes(pictures)
    output.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with use_threads(1):
        for name in only or MODELS:
            if name in JPEG_PLANS:
                for line in make_model(name, pictures, output, seed):
                    click.echo(line)
            else:
                train(name, scenes, output, seed)


def train(name: str, scenes: Scenes, output: Path, seed: int) -> None:
    plan, checkpoint = PLANS[name], output / f"{name}.checkpoint"
    saved = torch.load(checkpoint) if checkpoint.exists() else None
    first = saved["rounds"] if saved else 0
    torch.manual_seed(seed)
    random = np.random.default_rng([seed, first, *name.encode()])
    trainer: CoderTrainer | FilterTrainer
    if isinstance(plan, CoderTraining):
        trainer = CoderTrainer(plan, scenes, random)
    else:
        trainer = FilterTrainer(plan, scenes, random)
    if saved:
        trainer.networks.load_state_dict(saved["networks"])
        for optimiser, state in zip(trainer.optimisers, saved["optimisers"], strict=True):
            optimiser.restore(state)

    start = time.process_time()
    for number in range(first, plan.rounds):
        report = trainer.run_round(number)
        states = [optimiser.state() for optimiser in trainer.optimisers]
        state = {
            "rounds": number + 1,
            "networks": trainer.networks.state_dict(),
            "optimisers": states,
        }
        torch.save(state, checkpoint.with_suffix(".partial"))
        checkpoint.with_suffix(".partial").replace(checkpoint)
        save_model(trainer.export(), output / f"{name}.npz")
        click.echo(
            f"{name} {number + 1}/{plan.rounds} {time.process_time() - start:5.0f} s  {report}"
        )
    trainer.finish()
    save_model(trainer.export(), output / f"{name}.npz")


if __name__ == "__main__":
    main()
