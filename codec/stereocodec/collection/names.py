"""Telling by their names which pictures are the two views of one scene.

Two paths match if one becomes the other when some of its marks, such as "left" or "_L", change
sides. A path may hold further marks that belong to the scene's name, as in left_turn/right.png.
"""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PurePosixPath

from stereocodec.collection.measurements import is_mask, telling_word
from stereocodec.collection.walking import composed, folded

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
    (_FOLDER, "camera_00", "camera_01"),
    (_WORD, "lcam", "rcam"),  # TartanAir
    (_WORD, "caml", "camr"),
    (_WORD, "imgl", "imgr"),
    (_WORD, "lhs", "rhs"),
    (r"(?-i:(?<=[a-z]){}(?![a-z]))", "L", "R"),  # OpenCV's aloeL.png
)
_LAST_CONVENTIONS = ((_FOLDER, "camera_00", "camera_02"),)  # Booster
_OF_CAMERAS = [each for each in (*CONVENTIONS, *LOOSER_CONVENTIONS) if each[0] != _STEM]
_NUMBERED_VIEW = re.compile(r"(im|view)\d+", re.IGNORECASE)
_CAMERA_FOLDER = re.compile(
    r"(?:(?:cam|camera|image|colored|infra|ir|fisheye)[ _-]?\d+|[lr]cam|[lr]hs"
    r"|(?:(?:cam|camera|image|img|view)[ _-]?)?(?:left|right|l|r)(?:[ _-]?(?:cam|camera|eye))?)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d+")
_WHOLE = r"(?<![a-z0-9]){}(?![a-z0-9])"
_OTHER_LENSES = 2  # so many further numbers at a place in the names do not make it a counter
_MOST_MARKS = 4  # of one side, counted from the path's end: their subsets are tried
_SEPARATORS = " _-."

# The strictest likeness comes first, so that a.png and a.jpg each find their own partner.
_LIKENESSES: tuple[Callable[[str, str], str], ...] = (
    lambda pattern, suffix: pattern + suffix,
    lambda pattern, suffix: pattern,
    lambda pattern, suffix: folded(pattern),
)


@dataclass(frozen=True)
class Pairing:
    """The user's `rules`, whether times outrank names, and the globs of paths to `exclude`."""

    rules: Sequence[Rule] = ()
    by_time: bool = False
    exclude: Sequence[str] = ()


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
class Rig:
    """The pictures of a left and a right camera. Each left one has the name for its pair."""

    left: dict[PurePosixPath, str]
    right: list[PurePosixPath]
    camera: str


@dataclass(frozen=True, slots=True)
class _Reading:
    """One guess at which marks of a path give its side. `pattern` has blanks in their places.

    Guesses are tried in the order of `rank`: marks near the path's end first, and many before few.
    `ends` says where the marks end in the path.
    """

    path: PurePosixPath
    side: int
    pattern: str
    mark: str
    rank: tuple[int, int]
    ends: tuple[int, ...]


def match_views(paths: Iterable[PurePosixPath], rules: Sequence[Rule] = ()) -> list[Match]:
    """The pairs among relative paths. No path is used twice, and an ambiguous one not at all."""
    free = list(paths)
    matches: list[Match] = []

    def take(readings: list[_Reading]) -> None:
        matches.extend(found := _matches(readings))
        used = {path for match in found for path in (match.left, match.right)}
        free[:] = [path for path in free if path not in used]

    lenses = _Lenses(free, rules)
    # Whole words first: "1" and "2" must pair 1/10.png with 2/10.png, and not with 2/20.png.
    for place, rule in itertools.product((_WHOLE, "{}"), rules):
        take(lenses.plausible(_all_readings(_subject_to(rule, free), [(place, *rule)]), rule))
    series = _series_of_cameras(free)
    for conventions in (_OF_CAMERAS, _LAST_CONVENTIONS):
        take(_all_readings([path for path in free if path in series], conventions))
    free[:] = _without_outer_views(path for path in free if path not in series)
    for tier in (CONVENTIONS, [*CONVENTIONS, *LOOSER_CONVENTIONS], _LAST_CONVENTIONS):
        take(_all_readings(free, tier))
    return matches


def find_rigs(paths: Iterable[PurePosixPath], rules: Sequence[Rule] = ()) -> list[Rig]:
    """The pictures whose marks put them on the two sides of one rig, whatever else they say."""
    free, rigs = list(paths), []

    def take(readings: list[_Reading]) -> None:
        used: set[PurePosixPath] = set()
        for place_of in (_folder_of, _camera_folder_of):
            groups: defaultdict[object, list[_Reading]] = defaultdict(list)
            for reading in readings:
                marks = tuple(reading.pattern.split("\0")[1::2])
                kind = telling_word(str(reading.path)), reading.path.suffix.lower()
                groups[place_of(reading.pattern), marks, kind].append(reading)
            for group in groups.values():
                left = {r.path: r for r in group if r.side == 0 and r.path not in used}
                right = {r.path for r in group if r.side == 1 and r.path not in used} - left.keys()
                if left and right:
                    names = {path: _name(reading.pattern) for path, reading in left.items()}
                    rigs.append(Rig(names, sorted(right), next(iter(left.values())).mark))
                    used.update(left, right)
        free[:] = [path for path in free if path not in used]

    for place, rule in itertools.product((_WHOLE, "{}"), rules):
        if place == _WHOLE or not rule[0].isdecimal():  # any stamp has such digits
            readings = _all_readings(_subject_to(rule, free), [(place, *rule)])
            take(sorted(readings, key=lambda reading: -reading.rank[0]))
    for conventions in (_OF_CAMERAS, _LAST_CONVENTIONS):
        take(_all_readings(free, conventions))
    return rigs


def _folder_of(pattern: str) -> str:
    return pattern.rpartition("/")[0]


def _camera_folder_of(pattern: str) -> str:
    """Each camera may have folders of its own within its folder, such as 100CANON."""
    folder = _folder_of(pattern)
    return folder[: folder.rfind("\0") + 1] or folder


def _subject_to(rule: Rule, paths: Sequence[PurePosixPath]) -> Sequence[PurePosixPath]:
    """Masks are often numbered as the cameras are. A rule pairs them only if it names them."""
    return paths if is_mask(rule[0]) else [path for path in paths if not is_mask(str(path))]


class _Lenses:
    """Which of the numbers in a name are the camera's, for rules whose words differ in a number.

    The others count shots. All names of one shape have the camera at the same places: those with
    the fewest other numbers, then a folder's, then the last.
    """

    def __init__(self, paths: Sequence[PurePosixPath], rules: Sequence[Rule]) -> None:
        words = " ".join(word for rule in rules for word in rule)
        named = {int(number) for number in _NUMBER.findall(words)}
        self._others: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
        for path in paths if named else []:
            shape = _shape(path)
            for place, number in enumerate(_NUMBER.findall(str(path))):
                self._others[shape, place] |= {int(number)} - named
        self._places: dict[str, tuple[int, ...]] = {}

    def plausible(self, readings: list[_Reading], rule: Rule) -> list[_Reading]:
        if _NUMBER.sub("#", rule[0]) != _NUMBER.sub("#", rule[1]):
            return readings
        guesses: defaultdict[tuple[str, tuple[int, ...]], list[_Reading]] = defaultdict(list)
        for reading in readings:
            text = str(reading.path)
            places = tuple(len(_NUMBER.findall(text[:end])) - 1 for end in reading.ends)
            guesses[_shape(reading.path), places].append(reading)
        for shape, places in sorted(guesses, key=lambda guess: self._doubt(*guess)):
            if shape not in self._places and _matches(guesses[shape, places]):
                self._places[shape] = places
        return [reading for guess in self._places.items() for reading in guesses[guess]]

    def _doubt(self, shape: str, places: tuple[int, ...]) -> tuple[int, ...]:
        others = max(_OTHER_LENSES, *(len(self._others[shape, place]) for place in places))
        in_folders = _folder_of(shape).count("\0")
        return others, len(places), places[0] >= in_folders, -places[0]


def _shape(path: PurePosixPath) -> str:
    return folded(_NUMBER.sub("\0", str(path.with_suffix(""))))


def _series_of_cameras(paths: Iterable[PurePosixPath]) -> set[PurePosixPath]:
    """Within the folders of several cameras, im0 and im1 are two shots or lightings of each."""
    rigs = defaultdict(set)
    for path in paths:
        if _NUMBERED_VIEW.fullmatch(path.stem):
            folders = ("" if _CAMERA_FOLDER.fullmatch(part) else part for part in path.parts[:-1])
            rigs[tuple(folders)].add(path)
    several = (rig for rig in rigs.values() if len({path.parent for path in rig}) > 1)
    return {path for rig in several for path in rig}


def _matches(readings: Sequence[_Reading]) -> list[Match]:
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


@lru_cache
def _marks(*conventions: Convention) -> re.Pattern[str]:
    """A mark's group is named for its side and its convention's index."""
    groups = [
        place.format(f"(?P<m{side}_{index}>{_in_any_form(marks[side])})")
        for index, (place, *marks) in enumerate(conventions)
        # One word may start with the other, as "img2" does with "img".
        for side in sorted((0, 1), key=lambda side: -len(marks[side]))
    ]
    return re.compile("|".join(groups), re.IGNORECASE)


def _in_any_form(word: str) -> str:
    forms = {composed(word), unicodedata.normalize("NFD", word)}
    return "|".join(map(re.escape, sorted(forms)))


def _all_readings(
    paths: Iterable[PurePosixPath], conventions: Sequence[Convention]
) -> list[_Reading]:
    marks = _marks(*conventions)
    readings = [reading for path in paths for reading in _readings(path, marks)]
    return sorted(readings, key=lambda reading: reading.rank)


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
                ends = tuple(mark.end() for mark, _ in chosen)
                first = chosen[0][0].group().replace("/", "_").strip(_SEPARATORS)
                yield _Reading(path, side, pattern, first, (folders_up, -count), ends)


def _name(pattern: str) -> str:
    def without_blanks(part: str) -> str:
        pieces = part.split("\0")[::2]
        if len(pieces) == 1:
            return part
        return "_".join(filter(None, (piece.strip(_SEPARATORS) for piece in pieces)))

    return "/".join(filter(None, map(without_blanks, pattern.split("/"))))
