"""Telling by their names which pictures are the two views of one scene.

Two paths match if one becomes the other when some of its marks, such as "left" or "_L", change
sides. A path may hold further marks that belong to the scene's name, as in left_turn/right.png.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

_WORD = r"(?<![a-z]){}(?![a-z])"
_TOKEN = r"(?<![a-z]){}(?![a-z0-9])"
_STEM = r"(?<![^/]){}$"
_FOLDER = r"(?<![^/]){}(?=/)"

Rule = tuple[str, str]
"""The user's word for the left view, and that for the right."""

Convention = tuple[str, str, str]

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
# These are tried on what is left, so that they never take a picture from a pair above.
LOOSER_CONVENTIONS = (
    (_TOKEN, "infra1", "infra2"),  # RealSense
    (_TOKEN, "ir1", "ir2"),
    (_TOKEN, "fisheye1", "fisheye2"),
    (_TOKEN, "Camera_0", "Camera_1"),  # Virtual KITTI
    (_TOKEN, "camera0", "camera1"),
    (_TOKEN, "cam_0", "cam_1"),
    (_TOKEN, "cam0", "cam1"),
    (_TOKEN, "cam_00", "cam_01"),
    (_TOKEN, "cam00", "cam01"),
    (_FOLDER, "image0", "image1"),
    (_WORD, "lcam", "rcam"),  # TartanAir
    (_WORD, "caml", "camr"),
    (_WORD, "imgl", "imgr"),
    (_WORD, "lhs", "rhs"),
    (r"(?-i:(?<=[a-z]){}(?![a-z]))", "L", "R"),  # OpenCV's aloeL.png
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
    """Two views, and their common name: the path without the marks and the suffix.

    `camera` is the left view's first mark.
    """

    name: str
    left: PurePosixPath
    right: PurePosixPath
    camera: str


@dataclass(frozen=True)
class _Reading:
    """One guess at which marks of a path give its side. `pattern` has blanks in their places.

    Guesses are tried in the order of `rank`: marks near the path's end first, and many before few.
    """

    path: PurePosixPath
    side: int
    pattern: str
    mark: str
    rank: tuple[int, int]


def match_views(paths: Iterable[PurePosixPath], rule: Rule | None = None) -> list[Match]:
    """The pairs among relative paths. No path is used twice, and an ambiguous one not at all."""
    free = list(paths)
    matches: list[Match] = []

    def take(conventions: Sequence[Convention]) -> None:
        matches.extend(_matches(free, conventions))
        used = {path for match in matches for path in (match.left, match.right)}
        free[:] = [path for path in free if path not in used]

    if rule:
        # Whole words first: "1" and "2" must pair 1/10.png with 2/10.png, and not with 2/20.png.
        take([(r"(?<![a-z0-9]){}(?![a-z0-9])", *rule)])
        take([("{}", *rule)])
    free[:] = _without_outer_views(free)
    take(CONVENTIONS)
    take([*CONVENTIONS, *LOOSER_CONVENTIONS])
    return matches


def _matches(paths: list[PurePosixPath], conventions: Sequence[Convention]) -> list[Match]:
    marks = _marks(conventions)
    readings = [reading for path in paths for reading in _readings(path, marks)]
    readings.sort(key=lambda reading: reading.rank)
    matches: list[Match] = []
    used: set[PurePosixPath] = set()
    for likeness in _LIKENESSES:
        groups: defaultdict[str, list[_Reading]] = defaultdict(list)
        for reading in readings:
            groups[likeness(reading.pattern, reading.path.suffix)].append(reading)
        for group in groups.values():
            free = sorted((r for r in group if r.path not in used), key=lambda r: r.side)
            if [reading.side for reading in free] == [0, 1]:
                left, right = free
                matches.append(Match(_name(left.pattern), left.path, right.path, left.mark))
                used.update(reading.path for reading in free)
    return matches


def _without_outer_views(paths: Iterable[PurePosixPath]) -> list[PurePosixPath]:
    """In Middlebury's rows of nine views the pair is im2 and im6, not im0 and im1."""
    stems = {path: path.stem.lower() for path in paths}
    rows = {path.parent for path, stem in stems.items() if stem == "im6"}
    return [path for path, stem in stems.items() if not (stem == "im0" and path.parent in rows)]


def _marks(conventions: Sequence[Convention]) -> re.Pattern[str]:
    """A mark's group is named for its side and its convention's index."""
    groups = [
        place.format(f"(?P<m{side}_{index}>{re.escape(marks[side])})")
        for index, (place, *marks) in enumerate(conventions)
        # One word may start with the other, as "img2" does with "img".
        for side in sorted((0, 1), key=lambda side: -len(marks[side]))
    ]
    return re.compile("|".join(groups), re.IGNORECASE)


def _readings(path: PurePosixPath, known: re.Pattern[str]) -> Iterator[_Reading]:
    text = str(path.with_suffix(""))
    marks = [(mark, str(mark.lastgroup).split("_")) for mark in known.finditer(text)]
    for side in (0, 1):
        own = [(mark, convention) for mark, (of, convention) in marks if of == f"m{side}"]
        own = own[-_MOST_MARKS:]
        for count in range(1, len(own) + 1):
            for chosen in itertools.combinations(own, count):
                pattern = text
                for mark, convention in reversed(chosen):
                    pattern = f"{pattern[: mark.start()]}\0{convention}\0{pattern[mark.end() :]}"
                folders_up = text.count("/", chosen[0][0].end())
                first = chosen[0][0].group().replace("/", "_").strip(_SEPARATORS)
                yield _Reading(path, side, pattern, first, (folders_up, -count))


def _name(pattern: str) -> str:
    def without_blanks(part: str) -> str:
        pieces = part.split("\0")[::2]
        if len(pieces) == 1:
            return part
        return "_".join(filter(None, (piece.strip(_SEPARATORS) for piece in pieces)))

    return "/".join(filter(None, map(without_blanks, pattern.split("/"))))
