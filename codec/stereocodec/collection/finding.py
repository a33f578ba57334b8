"""Finding the stereo pairs in folders, as data sets and cameras store them."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Self

from sicfile.errors import StereoCodecError
from stereocodec import formats
from stereocodec.collection.names import Pairing, match_views
from stereocodec.collection.times import pair_up
from stereocodec.collection.walking import any_matches, folded, is_sic, list_files

NAMES_IN_A_NOTICE = 4

_SIDE_MARKS = ("", "l", "left", "iml")  # these say nothing of a camera


@dataclass(frozen=True, slots=True)
class Source:
    """One stereo file, or a left and a right picture.

    `name` is a relative path that no other source found with it has, in any case of letters.
    `layout` is that of a plain picture that holds both views. `scene` is the name that the source
    has if no other one shares it. `camera` is the left view's mark, such as "image_2". `names` are
    the paths within the tree that was searched.
    """

    name: str
    paths: tuple[Path, ...]
    layout: str | None = None
    scene: str = ""
    camera: str = ""
    names: tuple[str, ...] = ()

    def seen_from(self, working_folder: Path) -> Self:
        """With absolute paths, where a cluster's worker has another working folder."""
        if working_folder == Path.cwd():
            return self
        return replace(self, paths=tuple(working_folder / path for path in self.paths))


@dataclass(frozen=True)
class Found:
    """The sources by name, the pictures left over, and why some folders could not be read.

    `doubts` says where the pictures' times speak against the pairs.
    """

    sources: list[Source]
    unpaired: list[Path]
    errors: list[str]
    doubts: Sequence[str] = ()

    def unpaired_notices(self) -> Iterator[str]:
        """One line for each folder, since data sets hold thousands of maps beside their views."""
        by_folder = defaultdict(list)
        for path in self.unpaired:
            by_folder[path.parent].append(path.name)
        for folder, names in by_folder.items():
            others = len(names) - NAMES_IN_A_NOTICE
            more = f" and {others} more" if others > 0 else ""
            yield f"Not paired in {folder}: {', '.join(names[:NAMES_IN_A_NOTICE])}{more}"

    def check_any(self, roots: Sequence[Path]) -> None:
        """Raise, and say why, if there is no source."""
        if self.sources:
            return
        where = ", ".join(map(str, roots))
        if self.errors:
            raise StereoCodecError(self.errors[0])
        if self.unpaired:
            raise StereoCodecError(
                f"{where}: no stereo pair among its pictures; name the views like a_L.png and "
                "a_R.png, give batch their words with --pair, pair two cameras with "
                "--pair-by time, or give --layout if each picture holds both"
            )
        raise StereoCodecError(f"{where}: there are no pictures")


def find_sources(
    roots: Sequence[Path], layout: str | None = None, ignore: Path | None = None
) -> Found:
    """As `search`, but it is an error to find no source."""
    found = search(roots, layout, ignore)
    found.check_any(roots)
    return found


def search(
    roots: Sequence[Path],
    layout: str | None = None,
    ignore: Path | None = None,
    pairing: Pairing | None = None,
    any_size: bool = False,
    coded: bool = False,
) -> Found:
    """Search folders, or take single files, leaving out hidden ones and the folder `ignore`.

    With a `layout`, each picture that has no partner holds both views, unless it is the flat twin
    that cameras save beside a stereo file. With `any_size`, a file's two pictures may differ a bit.
    With `coded`, each .sic file is a source too. With a `pairing`, times are consulted.
    """
    absolute = {root: Path(os.path.normpath(root.absolute())) for root in roots}
    base = Path(os.path.commonpath([p if p.is_dir() else p.parent for p in absolute.values()]))
    listings = {root: list_files(root, ignore) for root in roots}
    pictures = {
        PurePosixPath(*absolute[root].relative_to(base).parts, *path.relative_to(root).parts): path
        for root, listing in listings.items()
        for path in listing.files
        if path == root
        or path.suffix.lower() in formats.PICTURE_SUFFIXES
        or (coded and is_sic(path))
    }
    if pairing and pairing.exclude:
        exclude = pairing.exclude
        pictures = {n: path for n, path in pictures.items() if not any_matches([str(n)], exclude)}
    sources = []

    def add(scene: str, *names: PurePosixPath, layout: str | None = None, camera: str = "") -> None:
        paths = tuple(map(pictures.pop, names))
        sources.append(Source(scene, paths, layout, scene, camera, tuple(map(str, names))))

    for name, path in list(pictures.items()):
        # A file that is stereo only by its name is a source too: its failure must be reported.
        is_named = path.suffix.lower() in formats.STEREO_FORMATS or (coded and is_sic(path))
        if is_named or formats.is_stereo_file(path, any_size):
            add(str(name.with_suffix("")), name)
    stereo_stems = {folded(source.scene) for source in sources}
    twins = {name for name in pictures if folded(str(name.with_suffix(""))) in stereo_stems}
    matches, doubts = pair_up(pictures, pairing) if pairing else (match_views(pictures), [])
    for match in matches:
        add(match.name or base.name or "pair", match.left, match.right, camera=match.camera)
    for name in pictures.keys() - twins if layout else ():
        add(str(name.with_suffix("")), name, layout=layout)
    errors = [error for listing in listings.values() for error in listing.errors]
    return Found(_named_apart(sources), sorted(pictures.values()), errors, doubts)


def possible_names(source: Source, group: Sequence[Source]) -> Iterator[str]:
    """Names without end for one of the sources of a scene, the best first."""
    if len(group) == 1:
        yield source.scene
    shared = {folded(label) for other in group if other is not source for label in _labels(other)}
    yield from (source.scene + label for label in _labels(source) if folded(label) not in shared)
    yield (name := source.scene + source.paths[0].suffix)
    yield from (f"{name}-{number}" for number in itertools.count(2))


def _labels(source: Source) -> list[str]:
    """What may tell a source from others of its scene: its camera, its suffix, or both."""
    camera, suffix = f".{source.camera}", source.paths[0].suffix
    labels = [suffix, camera + suffix] if source.camera else [suffix]
    return labels if source.camera.lower() in _SIDE_MARKS else [camera, *labels]


def _named_apart(sources: list[Source]) -> list[Source]:
    groups = defaultdict(list)
    sources = sorted(sources, key=lambda source: (source.scene, source.paths))
    for source in sources:
        groups[folded(source.scene)].append(source)
    taken: set[str] = set()
    result = []
    for source in sources:
        scene = folded(source.scene)
        for name in possible_names(source, groups[scene]):
            if folded(name) not in taken and (folded(name) == scene or folded(name) not in groups):
                break
        taken.add(folded(name))
        result.append(replace(source, name=name))
    return result
