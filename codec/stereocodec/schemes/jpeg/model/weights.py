"""A model's file. FORMAT.md: "The models of a JPEG"."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from stereocodec.network.archives import Archive, open_archive
from stereocodec.schemes.jpeg.model.network import Network, Schedule
from stereocodec.schemes.jpeg.model.walk import Rules

NETWORKS = 4
"""For the first component and for later ones, without a reference and then with one."""


@dataclass(frozen=True, eq=False)
class Model:
    """`weights` has a row for each of the `NETWORKS`, whose hidden layers have these `widths`."""

    widths: list[int]
    weights: NDArray[np.int32]
    schedule: Schedule
    rules: Rules

    @classmethod
    def of(cls, archive: Archive) -> "Model":
        curves, bases = (archive[name].astype(np.int32) for name in ("curves", "bases"))
        return cls(
            archive["widths"].tolist(),
            archive["weights"].astype(np.int32) << 16,
            Schedule(*archive["schedule"].tolist()),
            Rules(curves, bases, int(archive["run"]), int(archive["odds_rate"])),
        )

    def network(self, number: int) -> Network:
        """A network that has learned nothing from a file yet."""
        return Network.of(self.widths, self.weights[number], self.schedule)


def network_number(component: int, has_reference: bool) -> int:
    return 2 * has_reference + (component > 0)


@cache
def shipped_model(number: int) -> Model:
    return Model.of(open_archive(f"jpeg-{number}"))
