"""A model's file. FORMAT.md: "Models and stripes"."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import needs_upgrade
from stereocodec.network.archives import Archive, open_archive
from stereocodec.schemes.jpeg.model.context import FULL_INPUTS, LINE_TAPS, Tools
from stereocodec.schemes.jpeg.model.distribution import Rules
from stereocodec.schemes.jpeg.model.network import Network, Schedule, count_taps

NETWORKS = 4
"""For the first component and for later ones, without a reference and then with one."""


@dataclass(frozen=True, eq=False)
class BlockModel:
    """`weights` has a row for each of the `NETWORKS`, and `widths` start with their inputs."""

    widths: list[int]
    weights: NDArray[np.int32]
    schedule: Schedule
    rules: Rules

    @classmethod
    def of(cls, archive: Archive, pace: int = 0) -> "BlockModel":
        """With one of the archive's schedules."""
        if pace >= len(archive["schedules"]):
            raise needs_upgrade(f"pace {pace} of a model")
        curves, bases, reuses = (
            archive[name].astype(np.int32) for name in ("curves", "bases", "coasts")
        )
        return cls(
            archive["widths"].tolist(),
            archive["weights"].astype(np.int32) << 16,
            Schedule(*archive["schedules"][pace].tolist()),
            Rules(curves.ravel(), bases, reuses, *archive["rules"].tolist()),
        )

    @property
    def tools(self) -> Tools:
        taps = count_taps(self.widths, self.weights.shape[1])
        return Tools(self.widths[0] == FULL_INPUTS, taps > LINE_TAPS)

    def network(self, number: int) -> Network:
        """A network that has learned nothing from a file yet."""
        return Network.of(self.widths, self.weights[number], self.schedule)


def network_number(component: int, has_reference: bool) -> int:
    return 2 * has_reference + (component > 0)


@cache
def shipped_model(number: int, pace: int) -> BlockModel:
    return BlockModel.of(open_archive(f"jpeg-{number}"), pace)
