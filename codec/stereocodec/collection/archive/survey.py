"""An archive's files, held against its lists. Light enough for `info` to import."""

import hashlib
import os
import posixpath
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from sicfile import container
from sicfile.errors import DamagedFileError, StereoCodecError
from stereocodec.collection.archive.checksums import LIST, OWN_FILES, Checksums
from stereocodec.collection.archive.copies import is_unfinished
from stereocodec.collection.walking import Listing, composed, folded, is_sic, list_files, name_below
from stereocodec.runtime.files import identity, read_file, read_pieces

State = Literal["intact", "moved", "unlisted", "damaged"]

WHOLE_CRC = 0x2144DF1C
"""The CRC-32 of any bytes that end with their own, as a .sic file does."""


class Hashed(NamedTuple):
    """A file's SHA-256, and whether it passes its own checksum. Only a .sic file has one."""

    sha: str
    is_whole: bool


class _Line(NamedTuple):
    """Where a file is listed, and under which name."""

    checksums: Checksums
    name: str


def hashed(pieces: Iterable[bytes], is_coded: bool = False) -> Hashed:
    sha, crc = hashlib.sha256(), 0
    for piece in pieces:
        sha.update(piece)
        crc = zlib.crc32(piece, crc) if is_coded else 0
    return Hashed(sha.hexdigest(), not is_coded or crc == WHOLE_CRC)


def sha_of(path: Path) -> str:
    return hashed(read_pieces(path)).sha


class Survey:
    """The `files` below a folder by name, and the hashes that are `listed` for such names.

    The lists are the folder's own, those of archives within it, and those of archives around it.
    A file is read only when it is asked about, and then once.
    """

    def __init__(self, root: Path, ignore: Path | None = None) -> None:
        self.root = root
        self.listing = list_files(root, ignore, hidden=True) if root.is_dir() else Listing()
        self.files = {
            name_below(root, path): path
            for path in self.listing.files
            if path.name not in OWN_FILES and not is_unfinished(path)
        }
        self.own_list = Checksums(root / LIST)
        self.lists: list[Checksums] = []
        self.listed: dict[str, str] = {}
        self._lines: defaultdict[str, list[_Line]] = defaultdict(list)
        self._hashed: dict[str, Hashed] = {}
        self._origins: dict[str, list[str]] = {}
        self._changed: set[Checksums] = set()

        real = Path(os.path.realpath(root))
        for folder in reversed(real.parents):
            with suppress(StereoCodecError):  # it may be another user's
                self._learn(Checksums(folder / LIST), above=f"{name_below(folder, real)}/")
        self._learn(self.own_list)
        nested = [p for p in self.listing.files if p.name == LIST and p != self.own_list.path]
        self.nested = tuple(f"{name_below(root, path.parent)}/" for path in nested)
        for path, way in zip(nested, self.nested, strict=True):
            self._learn(Checksums(path), below=way)

    def name_of(self, path: Path) -> str:
        """The name of a path below the root, as the disk spells it."""
        name = name_below(self.root, path)
        same = (each for each in self._alike(name) if identity(path) == identity(self.files[each]))
        return next(same, name)

    def may_know(self, name: str) -> bool:
        """Whether a list may have a file's hash, under its name or under one that is gone."""
        return name in self.listed or self._has_gaps

    def forget_findings(self) -> None:
        """Look anew for what is gone or moved, after files or lists have changed."""
        self._origins.clear()
        for cached in ("_names_by_hash", "_unlisted_by_hash", "_lost"):
            vars(self).pop(cached, None)

    def hashed(self, name: str, data: bytes | None = None) -> Hashed:
        """`data` is the file's content, where the caller has read it anyway."""
        if name not in self._hashed or data is not None:
            path = self.files.get(name) or self.root / name
            self._hashed[name] = hashed(read_pieces(path) if data is None else [data], is_sic(path))
        return self._hashed[name]

    def state(self, name: str) -> State:
        sha, is_whole = self.hashed(name)
        if not is_whole:
            return "damaged"
        if self.listed.get(name) == sha:
            return "intact"
        if self.origins(sha):
            return "moved"
        is_copy = not is_sic(Path(name))
        return (
            "damaged" if name in self.listed or (is_copy and self.namesakes(name)) else "unlisted"
        )

    def checked(self, name: str, data: bytes | None = None) -> State:
        """The state of a file. Raises if it is damaged."""
        self.hashed(name, data)
        if (state := self.state(name)) == "damaged":
            raise DamagedFileError(f"{self.root / name}: {self.damage(name)}")
        return state

    def damage(self, name: str) -> str:
        """What is wrong with a damaged file."""
        if not self.hashed(name).is_whole:
            try:
                container.unpack(read_file(self.root.absolute() / name))
            except StereoCodecError as error:
                return str(error)
        if name in self.listed or not self.namesakes(name):
            return "the file is damaged or was changed: it is not what the archive's list says"
        return f"the file is damaged, if it is the {self.namesakes(name)[0]} that is gone"

    def origins(self, sha: str) -> list[str]:
        """The names under which a content is listed, and no longer lies."""
        if sha not in self._origins:
            names = self._names_by_hash.get(sha, [])
            self._origins[sha] = [name for name in names if self._sha(name) != sha]
        return self._origins[sha]

    def namesakes(self, name: str) -> list[str]:
        """The listed files of the same base name that are gone, and are nowhere else either."""
        return self._lost.get(posixpath.basename(name), [])

    def whereabouts(self, name: str) -> str | None:
        """Where a listed file that is gone was moved to."""
        if name in self.files or name not in self.listed:
            return None
        return self._unlisted_by_hash.get(self.listed[name])

    def faults_of_lists(self) -> Iterator[tuple[Path, str]]:
        for each in self.lists:
            if each.bad_lines:
                yield each.path, f"the list is damaged in line {each.bad_lines[0]}"

    def enter(self, hashes: Mapping[str, str]) -> None:
        """List files that are there."""
        self.strike([name for name, sha in hashes.items() if self.listed.get(name, sha) != sha])
        if new := {name: sha for name, sha in hashes.items() if name not in self.listed}:
            with self.own_list.locked():
                self.own_list.add(new)
            self._note(new)

    def strike(self, names: Iterable[str]) -> None:
        """Take files off all lists."""
        struck = defaultdict(list)
        for name in names:
            self.listed.pop(name, None)
            for line in self._lines.pop(name, []):
                struck[line.checksums].append(line.name)
        for checksums, own_names in struck.items():
            with checksums.locked():
                checksums.remove(own_names)
        self._changed.update(struck)

    def publish(self, name: str, sha: str, give_name: Callable[[], None]) -> None:
        """List a file that gets its name now. No list ever has another hash for it."""
        own, lines = self.own_list, self._lines.get(name, [])
        elsewhere = [line for line in lines if line.checksums is not own]
        spellings = {name, *(line.name for line in lines if line.checksums is own)}
        for checksums, own_name in elsewhere:
            with checksums.locked():
                checksums.remove([own_name])
        try:
            with own.locked():
                before = {each: own.hashes[each] for each in spellings & own.hashes.keys()}
                own.remove(before)
                try:
                    give_name()
                except BaseException:
                    own.add(before)
                    raise
                self._hashed.pop(name, None)
                self.files.setdefault(name, self.root / name)
                self._lines[name] = elsewhere
                self._note({name: sha})
                own.add({name: sha})
        finally:
            for checksums, own_name in elsewhere:
                with checksums.locked():
                    checksums.add({own_name: self.listed[name]})
                self._changed.add(checksums)

    def tidy(self, drops_bad_lines: bool = False) -> None:
        """End a series of changes."""
        damaged = {each for each in self.lists if each.bad_lines and drops_bad_lines}
        for checksums in self._changed | damaged:
            with checksums.locked():
                checksums.tidy(drops_bad_lines)
        self._changed.clear()

    def _note(self, hashes: Mapping[str, str]) -> None:
        for name, sha in hashes.items():
            self.listed[name] = sha
            self._lines[name] = [*self._lines[name], _Line(self.own_list, name)]
        self._changed.add(self.own_list)

    def _learn(self, checksums: Checksums, above: str = "", below: str = "") -> None:
        """`above` leads from the list to the root, or `below` from the root to the list."""
        names = [name for name in checksums.hashes if name.startswith(above)]
        if names or not above:
            self.lists.append(checksums)
        for own_name in names:
            name = self._as_on_disk(below + own_name.removeprefix(above), checksums)
            self.listed[name] = checksums.hashes[own_name]
            self._lines[name].append(_Line(checksums, own_name))

    def _as_on_disk(self, name: str, checksums: Checksums) -> str:
        """A disk may ignore case, and a Mac may have taken a name's accents apart."""
        for other in self._alike(name):
            if composed(name) == composed(other) and other not in checksums.hashes:
                return other
        return name if name in self.files else self.name_of(self.root / name)

    def _alike(self, name: str) -> list[str]:
        return [] if name in self.files else self._spellings.get(folded(name), [])

    def _sha(self, name: str) -> str | None:
        with suppress(StereoCodecError):
            return self.hashed(name).sha if name in self.files else None
        return None

    @cached_property
    def _has_gaps(self) -> bool:
        return not self.listed.keys() <= self.files.keys()

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        return _grouped((folded(name), name) for name in self.files)

    @cached_property
    def _names_by_hash(self) -> dict[str, list[str]]:
        return _grouped((sha, name) for name, sha in self.listed.items())

    @cached_property
    def _unlisted_by_hash(self) -> dict[str | None, str]:
        return {self._sha(name): name for name in self.files if name not in self.listed}

    @cached_property
    def _lost(self) -> dict[str, list[str]]:
        gone = [name for name in self.listed if name not in self.files]
        lost = (name for name in gone if not self.whereabouts(name))
        return _grouped((posixpath.basename(name), name) for name in lost)


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups
