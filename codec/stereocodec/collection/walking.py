"""Listing the files below a folder. Light enough for `info` to import."""

import fnmatch
import itertools
import os
import re
import unicodedata
from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from stereocodec.runtime.files import blame, identity

# What systems put into any folder that they show, or onto any disk, and change at will.
_LITTER = re.compile(
    r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini"
    r"|\$RECYCLE\.BIN|RECYCLER|System Volume Information"
    r"|\.Trashes|\.Spotlight-V100|\.fseventsd|\.TemporaryItems|\.Trash-\d+|lost\+found"
    r"|@eaDir|#recycle",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Listing:
    """The files by name, the folders that hold nothing, and why some could not be read.

    `pipes` also has sockets and devices: to read one may take for ever. `litter` has the
    system's own files and folders, such as the recycle bin.
    """

    files: list[Path] = field(default_factory=list)
    empty_folders: list[Path] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    pipes: list[Path] = field(default_factory=list)
    litter: list[Path] = field(default_factory=list)


def list_files(root: Path, ignore: Path | None = None, hidden: bool = False) -> Listing:
    """A file itself, or all below a folder but `ignore`. Only `hidden` lists hidden names."""
    with blame(root):
        root.stat()
    return _Walk(root, ignore, hidden).listing() if root.is_dir() else Listing([root])


def name_below(root: Path, path: Path) -> str:
    """The way to a path that was made from `root`, with "/" between folders."""
    return "/".join(path.parts[len(root.parts) :])


def is_hidden(name: str) -> bool:
    """Whether a file, or one of the folders in its name, is hidden."""
    return "/." in f"/{name}"


def is_sic(path: Path) -> bool:
    return path.suffix.lower() == ".sic"


def composed(name: str) -> str:
    """A name as it is typed. A Mac may store a letter and its accent apart."""
    return unicodedata.normalize("NFC", name)


def folded(name: str) -> str:
    """Equal for the names that a file system of macOS or Windows takes for one."""
    return unicodedata.normalize("NFD", name).casefold()


def any_matches(names: Sequence[str], globs: Sequence[str]) -> bool:
    """Whether a glob matches one of some paths, or a folder above one. `*` crosses folders."""
    return any(
        fnmatch.fnmatchcase(way, form)
        for glob in globs
        for form in _forms(glob)
        for name in names
        for way in itertools.accumulate(composed(name).split("/"), "{}/{}".format)
    )


@lru_cache
def _forms(glob: str) -> set[str]:
    """`**/` also stands for no folder at all."""
    plain = composed(glob).removeprefix("./").rstrip("/")
    return {plain, plain.replace("**/", "")}


@dataclass(frozen=True)
class _Folder:
    """`way` has the identities of the folders above, and `links` counts the links among them."""

    path: Path
    way: tuple[Hashable, ...]
    links: int = 0
    is_link: bool = False


class _Walk:
    """Follows links, since data sets are often put together from them.

    A link to a folder above never ends, and folders that link to each other multiply. So a link
    within a linked folder is not followed to a folder that has been listed and holds links itself.
    """

    def __init__(self, root: Path, ignore: Path | None, hidden: bool) -> None:
        self._hidden, self._found = hidden, Listing()
        self._ignored = identity(ignore) if ignore else None
        self._holding_links: set[Hashable] = set()
        self._waiting = deque([_Folder(root, tuple(map(identity, root.absolute().parents)))])

    def listing(self) -> Listing:
        while self._waiting:
            folder = self._waiting.popleft()
            try:
                self._enter(folder)
            except OSError as error:
                self._found.errors.append(f"{error.filename}: {error.strerror}")
        self._found.files.sort(key=lambda path: (path.parts[:-1], path.name))
        return self._found

    def _enter(self, folder: _Folder) -> None:
        own = identity(folder.path)
        if folder.is_link and own in folder.way:
            return
        if folder.is_link and folder.links > 1 and own in self._holding_links:
            return
        with os.scandir(folder.path) as scan:
            entries = sorted(scan, key=lambda entry: entry.name)
        if all(_LITTER.fullmatch(entry.name) for entry in entries):
            self._found.empty_folders.append(folder.path)
        way = (*folder.way, own)
        for entry in entries:
            path = folder.path / entry.name
            if _LITTER.fullmatch(entry.name):
                self._found.litter.append(path)
            elif self._hidden or not entry.name.startswith("."):
                self._add(path, entry, way, folder.links)

    def _add(
        self, path: Path, entry: os.DirEntry[str], way: tuple[Hashable, ...], links: int
    ) -> None:
        is_link = entry.is_symlink()
        if is_link and not os.path.exists(path):  # noqa: PTH110 (Path.exists may raise)
            self._found.files.append(path)  # to read it says what is wrong
        elif entry.is_file():
            self._found.files.append(path)
        elif not entry.is_dir():
            self._found.pipes.append(path)
        elif identity(path) == self._ignored:
            return
        elif is_link:
            self._holding_links.update(way)
            self._waiting.append(_Folder(path, way, links + 1, is_link))
        else:
            self._waiting.appendleft(_Folder(path, way, links))
