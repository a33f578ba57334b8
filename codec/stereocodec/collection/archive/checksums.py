"""A list of files in the format of `sha256sum`, which is true at every moment.

A file is listed only once it is there, and struck off before it is replaced. Both cost the same in
a list of any length: a new line goes to the end, and an old one becomes a comment by one byte.
"""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from stereocodec.runtime.files import blame, write_file

LIST = ".stereocodec.sha256"
STAND_INS = ".stereocodec.failed"
"""Lists the copies that stand in for sources that could not be encoded."""
LOCK = ".stereocodec.lock"
OWN_FILES = (LIST, STAND_INS, LOCK)

_BOM = b"\xef\xbb\xbf"
_LINE = re.compile(rb"(\\?)([0-9a-fA-F]{64}) [ *](?:\./)?([^\0]+)")
_STRUCK = re.compile(rb"^#[0-9a-fA-F]{63,64} [ *].*\n", re.MULTILINE)
_ESCAPES = {b"\\": b"\\\\", b"\n": b"\\n", b"\r": b"\\r"}
_UNESCAPED = {escape: letter for letter, escape in _ESCAPES.items()}


class Checksums:
    """The `hashes` by name, and the numbers of the `bad_lines`. Changes need `locked`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._forget()
        self._catch_up()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out, and learn what they have added."""
        with _lock(self.path.with_name(LOCK)):
            self._catch_up()
            yield

    def add(self, hashes: Mapping[str, str]) -> None:
        new = {name: sha for name, sha in hashes.items() if self.hashes.get(name) != sha}
        if not new:
            return
        self.remove(new)
        lines = b"".join(_line(name, sha) for name, sha in new.items())
        with blame(self.path):
            try:
                with self.path.open("ab") as file:
                    if file.tell() > self._size:  # a power cut has left half a line
                        file.truncate(self._size)
                    file.write(b"\n" * (self._last[-1:] not in b"\n") + lines)
            except OSError:  # a full disk must not leave half a line
                with suppress(OSError):
                    os.truncate(self.path, self._size)
                raise
        self._catch_up()

    def remove(self, names: Iterable[str]) -> None:
        names = [name for name in names if name in self.hashes]
        if not names:
            return
        with blame(self.path), self.path.open("r+b") as file:
            for name in names:
                del self.hashes[name]
                for start in self._starts.pop(name):
                    file.seek(start)
                    file.write(b"#")
            file.flush()
            os.fsync(file.fileno())
        self._has_struck = True

    def tidy(self, drops_bad_lines: bool = False) -> None:
        """Bring the list to the disk without its struck lines. An empty list is deleted."""
        with blame(self.path):
            if not self.path.is_file():
                return
            if not self.hashes and (drops_bad_lines or not self.bad_lines):
                self.path.unlink()
            elif self._has_struck or (drops_bad_lines and self.bad_lines):
                dropped = set(self.bad_lines if drops_bad_lines else [])
                lines = enumerate(self.path.read_bytes().split(b"\n"), 1)
                kept = b"\n".join(line for number, line in lines if number not in dropped)
                write_file(self.path, _STRUCK.sub(b"", kept), force=True)
            else:
                with self.path.open("ab") as file:
                    os.fsync(file.fileno())
        self._forget()
        self._catch_up()

    def _forget(self) -> None:
        self.hashes: dict[str, str] = {}
        self.bad_lines: list[int] = []
        self._starts: defaultdict[str, list[int]] = defaultdict(list)
        self._size, self._count, self._last, self._has_struck = 0, 0, b"", False

    def _catch_up(self) -> None:
        """Read the new lines, or all if the last known one has moved."""
        with blame(self.path):
            if not self.path.is_file():
                return self._forget()
            with self.path.open("rb") as file:
                known = self._last[1:]  # it may have been struck since
                file.seek(self._size - len(known))
                if file.read(len(known)) != known or self._last[-1:] not in b"\n":
                    self._forget()
                    file.seek(0)
                for line in file:
                    self._read(line)

    def _read(self, line: bytes) -> None:
        text = line.removeprefix(_BOM).removesuffix(b"\n").removesuffix(b"\r")
        entry = _parsed(text)
        if not line.endswith(b"\n") and not (
            entry and os.path.lexists(self.path.parent / entry[0])
        ):
            return
        self._count += 1
        if entry:
            self.hashes[entry[0]] = entry[1]
            self._starts[entry[0]].append(self._size + len(_BOM) * line.startswith(_BOM))
        elif text.strip() and not text.startswith(b"#"):
            self.bad_lines.append(self._count)
        self._has_struck |= bool(text.startswith(b"#") and _STRUCK.match(line))
        self._size, self._last = self._size + len(line), line


def _line(name: str, sha: str) -> bytes:
    plain = os.fsencode("./-" if name == "-" else name)  # "-" would be standard input
    escaped = re.sub(rb"[\\\n\r]", lambda found: _ESCAPES[found[0]], plain)
    return b"%b%b  %b\n" % (b"\\" * (escaped != plain), sha.encode(), escaped)


def _parsed(line: bytes) -> tuple[str, str] | None:
    """A name within the list's folder, and its hash."""
    if not (found := _LINE.fullmatch(line)):
        return None
    is_escaped, sha, name = found.groups()
    if is_escaped:
        name = re.sub(rb"\\[\\nr]", lambda escape: _UNESCAPED[escape[0]], name)
    if not {b"", b".."}.isdisjoint(name.split(b"/")):
        return None
    return os.fsdecode(name), sha.decode().lower()


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    """The system lets go of it when a process dies. A disk that has no locks works without."""
    with blame(path):  # reading it is enough for another user of a shared archive
        writes = os.access(path, os.W_OK) or not path.exists()
        file = os.open(path, os.O_RDWR | os.O_CREAT if writes else os.O_RDONLY, 0o666)
    try:
        with suppress(OSError):
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file, msvcrt.LK_LOCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX)
        yield
    finally:
        os.close(file)
