"""The pairs in a folder, in the order in which they can be recognised."""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath

from sicfile.errors import StereoCodecError
from stereocodec.collection.names import match_views
from stereocodec.collection.walking import is_sic, list_files, name_below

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
        return is_sic(self.paths[0])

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
        self.is_complete = True  # until a folder cannot be read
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
        found = list_files(self.folder)
        for error in found.errors:
            self.is_complete = False
            _log.warning("%s", error)
        for path in found.files:
            entry = Entry(PurePosixPath(name_below(self.folder, path)), (path,), _size(path))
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


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # a broken link, whose thumbnail says so
        return 0
