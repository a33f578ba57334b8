"""Telling by their names which pictures are the two views of one scene.

Two paths match if one becomes the other when some of its marks, such as "left" or "_L", change
sides. A path may hold further marks that belong to the scene's name, as in left_turn/right.png.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

_WORD = r"(?<![a-z]){}(?![a-z])"
_STEM = r"(?<![^/]){}$"
_FOLDER = r"(?<![^/]){}(?=/)"

# Where a mark may stand in a path without its suffix, the left view's mark, and the right view's.
CONVENTIONS = (
    ("{}", "leftImg8bit", "rightImg8bit"),  # Cityscapes
    ("{}", "left", "right"),
    (_WORD, "l", "r"),
    (_WORD, "imL", "imR"),
    (_STEM, "im0", "im1"),  # Middlebury 2014, ETH3D
    (_STEM, "im2", "im6"),  # Middlebury 2001 and 2003
    (_STEM, "view1", "view5"),  # Middlebury 2005 and 2006
    (_FOLDER, "image_2", "image_3"),  # KITTI 2015
    (_FOLDER, "image_0", "image_1"),  # KITTI 2012, grey
    (_FOLDER, "colored_0", "colored_1"),
    (_FOLDER, "image_02", "image_03"),  # KITTI's raw drives
    (_FOLDER, "image_00", "image_01"),
    (_FOLDER, "cam0", "cam1"),  # EuRoC
)
# A mark's group number, less one, is twice its convention's index plus its side.
_MARKS = re.compile(
    "|".join(place.format(f"({mark})") for place, *marks in CONVENTIONS for mark in marks),
    re.IGNORECASE,
)
_MOST_MARKS = 4  # of one side, counted from the path's end: their subsets are tried
_SEPARATORS = " _-."

# The strictest likeness comes first, so that a.png and a.jpg each find their own partner.
_LIKENESSES: tuple[Callable[[str, str], str], ...] = (
    lambda pattern, suffix: pattern + suffix,
    lambda pattern, suffix: pattern,
    lambda pattern, suffix: pattern.casefold(),
)


@dataclass(frozen=True)
class Match:
    """Two views, and their common name: the path without the marks and the suffix."""

    name: str
    left: PurePosixPath
    right: PurePosixPath


@dataclass(frozen=True)
class _Reading:
    """One guess at which marks of a path give its side. `pattern` has blanks in their places.

    Guesses are tried in the order of `doubt`: marks near the path's end first, and many before few.
    """

    path: PurePosixPath
    side: int
    pattern: str
    doubt: tuple[int, int]


def match_views(paths: Iterable[PurePosixPath]) -> list[Match]:
    """The pairs among relative paths. No path is used twice, and an ambiguous one not at all."""
    readings = [reading for path in _without_outer_views(paths) for reading in _readings(path)]
    readings.sort(key=lambda reading: reading.doubt)
    matches: list[Match] = []
    used: set[PurePosixPath] = set()
    for likeness in _LIKENESSES:
        groups: defaultdict[str, list[_Reading]] = defaultdict(list)
        for reading in readings:
            groups[likeness(reading.pattern, reading.path.suffix)].append(reading)
        for group in groups.values():
            free = sorted((r for r in group if r.path not in used), key=lambda r: r.side)
            if [reading.side for reading in free] == [0, 1]:
                matches.append(Match(_name(free[0].pattern), free[0].path, free[1].path))
                used.update(reading.path for reading in free)
    return matches


def _without_outer_views(paths: Iterable[PurePosixPath]) -> list[PurePosixPath]:
    """In Middlebury's rows of nine views the pair is im2 and im6, not im0 and im1."""
    stems = {path: path.stem.lower() for path in paths}
    rows = {path.parent for path, stem in stems.items() if stem == "im6"}
    return [path for path, stem in stems.items() if not (stem == "im0" and path.parent in rows)]


def _readings(path: PurePosixPath) -> Iterator[_Reading]:
    text = str(path.with_suffix(""))
    marks = [(mark, *divmod((mark.lastindex or 0) - 1, 2)) for mark in _MARKS.finditer(text)]
    for side in (0, 1):
        own = [(mark, convention) for mark, convention, of in marks if of == side][-_MOST_MARKS:]
        for count in range(1, len(own) + 1):
            for chosen in itertools.combinations(own, count):
                pattern = text
                for mark, convention in reversed(chosen):
                    pattern = f"{pattern[: mark.start()]}\0{convention}\0{pattern[mark.end() :]}"
                folders_up = text.count("/", chosen[0][0].end())
                yield _Reading(path, side, pattern, (folders_up, -count))


def _name(pattern: str) -> str:
    def without_blanks(part: str) -> str:
        pieces = part.split("\0")[::2]
        if len(pieces) == 1:
            return part
        return "_".join(filter(None, (piece.strip(_SEPARATORS) for piece in pieces)))

    return "/".join(filter(None, map(without_blanks, pattern.split("/"))))
