"""The pairs in a folder, in the order in which they can be recognised."""

import logging
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath

from sicfile.errors import StereoCodecError
from stereocodec.collection.names import match_views

_STEREO_SUFFIXES = (".sic", ".mpo", ".jps", ".pns")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """A .sic file, a stereo file, or a left and a right picture.

    `name` is a path within the gallery's folder. `size` is in bytes.
    """

    name: PurePosixPath
    paths: tuple[Path, ...]
    size: int

    @property
    def is_coded(self) -> bool:
        return self.paths[0].suffix.lower() == ".sic"

    def row(self, key: str) -> dict[str, object]:
        """What the page knows of it from the start. It asks for all else by the key."""
        return {"id": key, "path": str(self.name), "bytes": self.size}

    def cause_of(self, error: Exception) -> str:
        """Why it cannot be shown, in words that do not name it."""
        if isinstance(error, StereoCodecError):
            return str(error).removeprefix(f"{self.paths[0]}: ")
        if isinstance(error, OSError):
            return error.strerror or str(error)
        if isinstance(error, MemoryError):
            return "there is not enough memory"
        return f"{type(error).__name__}: {error}"


class Listing:
    """`entries` only grows, so that an index names one entry for good."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(os.path.normpath(folder.absolute()))
        self.entries: list[Entry] = []
        self._others: dict[PurePosixPath, Entry] = {}

    @property
    def title(self) -> str:
        return self.folder.name or str(self.folder)

    def find_all(self) -> list[Entry]:
        for _ in chain(self.find_by_suffix(), self.find_by_content()):
            pass
        return self.entries

    def find_by_suffix(self) -> Iterator[None]:
        """Add the files whose suffix promises a pair, and yield after each file. None is opened."""
        for entry in _walk(self.folder, PurePosixPath(), _real_ancestors(self.folder)):
            if entry.name.suffix.lower() in _STEREO_SUFFIXES:
                self.entries.append(entry)
            else:
                self._others[entry.name] = entry
            yield

    def find_by_content(self) -> Iterator[None]:
        """Go on with the other pictures: spatial photos and the like, then views of one name."""
        from stereocodec import formats

        single = {}
        while self._others:
            name, entry = self._others.popitem()
            if name.suffix.lower() in formats.PICTURE_SUFFIXES:
                if formats.is_stereo_file(entry.paths[0]):
                    self.entries.append(entry)
                else:
                    single[name] = entry
                yield
        for match in match_views(single):
            left, right = single[match.left], single[match.right]
            name = PurePosixPath(match.name or self.folder.name or "pair")
            self.entries.append(Entry(name, left.paths + right.paths, left.size + right.size))


def _walk(folder: Path, name: PurePosixPath, above: frozenset[str]) -> Iterator[Entry]:
    """Regular files that are not hidden. Links are followed, but never to a folder `above`."""
    try:
        children = sorted(child for child in os.listdir(folder) if not child.startswith("."))  # noqa: PTH208
    except OSError as error:
        _log.warning("%s: %s", folder, error.strerror)
        return
    folders = []
    for child in children:
        path = folder / child
        try:
            status = path.stat()
        except OSError:  # a broken link, which gets a thumbnail that says so
            yield Entry(name / child, (path,), 0)
            continue
        if stat.S_ISDIR(status.st_mode):
            folders.append(path)
        elif stat.S_ISREG(status.st_mode):
            yield Entry(name / child, (path,), status.st_size)
    for path in folders:
        if (real := os.path.realpath(path)) not in above:
            yield from _walk(path, name / path.name, above | {real})


def _real_ancestors(folder: Path) -> frozenset[str]:
    real = Path(os.path.realpath(folder))
    return frozenset(map(str, (real, *real.parents)))
