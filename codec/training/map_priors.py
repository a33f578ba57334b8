"""Train the priors of the map coder: `python -m training.map_priors FOLDER_OF_PAIRS`.

It prints them in the form of `map-priors.json`, and leaves that file alone: it is a
part of the format, and with other priors no existing file would decode.
"""

from itertools import cycle
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from stereocodec import read
from stereocodec.disparity import coding
from stereocodec.disparity.coding.priors import priors
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.options import Search
from stereocodec.measure.prediction import samples_of

_STEPS = (6 / 256, 11 / 256, 20 / 256, 45 / 256, 32 / 256)
_STRENGTH = {"splits": 160, "choices": 256, "changes": 384}
"""The sum of a context's counts. A stronger prior learns more slowly from the map at hand."""

_PULL = 80  # towards the mean of all contexts, for the rare ones


def _prior(counts: NDArray[np.int64], strength: int) -> NDArray[np.int64]:
    smoothed = counts + _PULL * counts.sum(axis=0) / counts.sum()
    shares = smoothed / smoothed.sum(axis=1, keepdims=True)
    return np.asarray(np.maximum(np.rint(strength * shares), 1), np.int64)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Count the symbols of the maps of FOLDER/*/{left,right}.png, and print the priors."""
    counts = {name: np.zeros_like(table) for name, table in priors().items()}
    if not (lefts := sorted(folder.glob("*/left.png"))):
        raise click.ClickException(f"{folder} holds no pair such as a/left.png and a/right.png")
    for path, step in zip(lefts, cycle(_STEPS)):
        pair = read(path, path.with_name("right.png"))
        disparity = find_map(*samples_of(pair), Search(), step)
        for name, added in coding.count_symbols(disparity).items():
            counts[name] += added
    tables = (
        f'"{name}": [\n'
        + ",\n".join(f"  {row}" for row in _prior(table, _STRENGTH[name]).tolist())
        + "\n]"
        for name, table in counts.items()
    )
    click.echo("{" + ",\n".join(tables) + "}")


if __name__ == "__main__":
    main()
