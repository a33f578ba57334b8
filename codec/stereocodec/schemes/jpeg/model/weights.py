"""A model's file. FORMAT.md: "Models and stripes"."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import needs_upgrade
from stereocodec.network.archives import Archive, open_archive
from stereocodec.schemes.jpeg.model.context import FULL_INPUTS
from stereocodec.schemes.jpeg.model.distribution import Rules
from stereocodec.schemes.jpeg.model.network import Network, Schedule

NETWORKS = 4
"""For the first component and for later ones, without a reference and then with one."""


@dataclass(frozen=True, eq=False)
class Model:
    """`weights` has a row for each of the `NETWORKS`, and `widths` start with their inputs."""

    widths: list[int]
    weights: NDArray[np.int32]
    schedule: Schedule
    rules: Rules

    @classmethod
    def of(cls, archive: Archive, pace: int = 0) -> "Model":
        """With one of the archive's schedules."""
        if pace >= len(archive["schedules"]):
            raise needs_upgrade(f"pace {pace} of a model")
        curves, bases, coasts = (
            archive[name].astype(np.int32) for name in ("curves", "bases", "coasts")
        )
        return cls(
            archive["widths"].tolist(),
            archive["weights"].astype(np.int32) << 16,
            Schedule(*archive["schedules"][pace].tolist()),
            Rules(curves.ravel(), bases, coasts, *archive["rules"].tolist()),
        )

    @property
    def is_full(self) -> bool:
        return self.widths[0] == FULL_INPUTS

    def network(self, number: int) -> Network:
        """A network that has learned nothing from a file yet."""
        return Network.of(self.widths, self.weights[number], self.schedule)


def network_number(component: int, has_reference: bool) -> int:
    return 2 * has_reference + (component > 0)


@cache
def shipped_model(number: int, pace: int) -> Model:
    return Model.of(open_archive(f"jpeg-{number}"), pace)
