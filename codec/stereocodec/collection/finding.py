"""Finding the stereo pairs in folders, as data sets and cameras store them."""

import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from sicfile.errors import StereoCodecError
from stereocodec import formats
from stereocodec.collection.names import match_views
from stereocodec.runtime.files import blame

NAMES_IN_A_NOTICE = 4


@dataclass(frozen=True)
class Source:
    """One stereo file, or a left and a right picture.

    `name` is a relative path that no other source found with it has, in any case of letters.
    `layout` is that of a plain picture that holds both views.
    """

    name: str
    paths: tuple[Path, ...]
    layout: str | None = None


@dataclass(frozen=True)
class Found:
    """The sources by name, the pictures left over, and why some folders could not be read."""

    sources: list[Source]
    unpaired: list[Path]
    errors: list[str]

    def unpaired_notices(self) -> Iterator[str]:
        """One line for each folder, since data sets hold thousands of maps beside their views."""
        by_folder = defaultdict(list)
        for path in self.unpaired:
            by_folder[path.parent].append(path.name)
        for folder, names in by_folder.items():
            others = len(names) - NAMES_IN_A_NOTICE
            more = f" and {others} more" if others > 0 else ""
            yield f"Not paired in {folder}: {', '.join(names[:NAMES_IN_A_NOTICE])}{more}"


def find_sources(
    roots: Sequence[Path], layout: str | None = None, ignore: Path | None = None
) -> Found:
    """Search folders, or take single files, leaving out hidden ones and the folder `ignore`.

    With a `layout`, each picture that has no partner holds both views.
    """
    errors: list[str] = []
    absolute = {root: Path(os.path.normpath(root.absolute())) for root in roots}
    base = Path(os.path.commonpath([p if p.is_dir() else p.parent for p in absolute.values()]))
    pictures = {
        PurePosixPath(*absolute[root].relative_to(base).parts, *path.relative_to(root).parts): path
        for root in roots
        for path in _pictures(root, ignore, errors)
    }

    sources = []
    for relative, path in list(pictures.items()):
        # A file that is stereo only by its name is a source too: its failure must be reported.
        if path.suffix.lower() in formats.STEREO_FORMATS or formats.is_stereo_file(path):
            sources.append(Source(str(relative.with_suffix("")), (pictures.pop(relative),)))
    for match in match_views(pictures):
        paths = pictures.pop(match.left), pictures.pop(match.right)
        sources.append(Source(match.name or base.name or "pair", paths))
    if layout:
        sources += [Source(str(r.with_suffix("")), (path,), layout) for r, path in pictures.items()]
        pictures = {}

    if not sources:
        raise StereoCodecError(_why_nothing(roots, len(pictures), errors))
    return Found(_named_apart(sources), sorted(pictures.values()), errors)


def _pictures(root: Path, ignore: Path | None, errors: list[str]) -> Iterator[Path]:
    with blame(root):
        root.stat()
    if not root.is_dir():
        yield root
        return

    def note(error: OSError) -> None:
        errors.append(f"{error.filename}: {error.strerror}")

    ignored = os.path.realpath(ignore) if ignore else None
    for folder, children, names in os.walk(root, onerror=note, followlinks=True):
        # Data sets are often put together from links, and a link to a folder above never ends.
        here = Path(folder)
        closed = {ignored, *map(os.path.realpath, (here, *here.absolute().parents))}
        children[:] = [
            child
            for child in children
            if not child.startswith(".") and os.path.realpath(here / child) not in closed
        ]
        for name in names:
            if not name.startswith(".") and Path(name).suffix.lower() in formats.PICTURE_SUFFIXES:
                yield here / name


def _why_nothing(roots: Sequence[Path], pictures: int, errors: list[str]) -> str:
    where = ", ".join(map(str, roots))
    if errors:
        return errors[0]
    if pictures:
        return (
            f"{where}: no stereo pair among its pictures; name the views like a_L.png and a_R.png,"
            " or give --layout if each picture holds both"
        )
    return f"{where}: there are no pictures"


def _named_apart(sources: list[Source]) -> list[Source]:
    """Give sources of one name their suffix, as photo.mpo and photo.jps, and else a number."""
    counts = Counter(_folded(source.name) for source in sources)
    taken = set(counts)
    result = []
    for source in sorted(sources, key=lambda source: (source.name, source.paths)):
        name = source.name
        if counts[_folded(name)] > 1:
            name, number = name + source.paths[0].suffix, 1
            while _folded(name) in taken:
                number += 1
                name = f"{source.name}{source.paths[0].suffix}-{number}"
            taken.add(_folded(name))
        result.append(replace(source, name=name))
    return result


def _folded(name: str) -> str:
    """Equal for the names that a file system of macOS or Windows takes for one."""
    return unicodedata.normalize("NFD", name).casefold()
