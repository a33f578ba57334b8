"""The files that a run must not replace, not even by force."""

import os
from collections.abc import Hashable, Iterable
from functools import cached_property
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.runtime.files import identity


class Written:
    """A run's inputs and its own outputs, in whichever spelling or case a disk accepts."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._input_paths = inputs
        self._origins: dict[Hashable, Path] = {}

    def check_free(self, target: Path) -> None:
        if not os.path.lexists(target):
            return
        found = identity(target)
        if found in self._inputs:
            raise StereoCodecError(f"{target} is an input too; name another folder with -o")
        if found in self._origins:
            raise StereoCodecError(
                f"{target} comes from {self._origins[found]} too, and this disk cannot hold both "
                "under that name; rename one, or write them into two folders"
            )

    def add(self, target: Path, origin: Path) -> None:
        """Note an output, once it is there."""
        self._origins[identity(target)] = origin

    @cached_property
    def _inputs(self) -> set[Hashable]:
        return set(map(identity, self._input_paths))
