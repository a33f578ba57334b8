"""The counts from which a map's splits, choices and changes start.

`map-priors.json` is a part of the format. `python -m training.map_priors` made it.
"""

import json
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sicfile.models import read_model
from stereocodec.disparity.coding.adaptive import Counts
from stereocodec.disparity.coding.forecast import REACH

_SIZE_GROUPS = np.digitize(np.arange(1, REACH + 1), (2, 3, 5, 9, 17))
_CHANGE_GROUPS = np.concatenate([5 - _SIZE_GROUPS[::-1], [6], 7 + _SIZE_GROUPS, [13]])
"""Changes of 1, 2, 3 to 4, 5 to 8, 9 to 16 and 17 to 32 of each sign, of 0, and the escape."""


@cache
def priors() -> dict[str, NDArray[np.int64]]:
    """The counts of `splits`, `choices` and `changes`, each of shape (contexts, groups)."""
    tables = json.loads(read_model("map-priors.json"))
    return {name: np.array(rows, np.int64) for name, rows in tables.items()}


class MapCounts:
    """The counts as they stand before the first symbol.

    The priors come from the default search, whose maps have two-way splits. Other maps have other
    statistics, and start from weaker priors.
    """

    def __init__(self, two_way: bool) -> None:
        counts = {name: table if two_way else (table >> 4) + 1 for name, table in priors().items()}
        self.splits = Counts.from_prior(counts["splits"])
        self.choices = Counts.from_prior(counts["choices"])
        self.changes = Counts.from_prior(counts["changes"], _CHANGE_GROUPS)
