"""What `export` made each file of a folder from, so that a later run need not make it again."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from stereocodec.runtime.files import blame
from stereocodec.source.safety import check_within

NAME = ".stereocodec.export"


class Entry(NamedTuple):
    """A file's `name` within the folder. The rest are hashes, since the folder is given away.

    `origin` stands for its source's names, `making` for that source's bytes and the options, and
    `content` for the file's own bytes.
    """

    name: str
    origin: str
    making: str
    content: str


class Ledger:
    """A line of JSON for each file that was written. A lost line costs only time."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self._by_origin: dict[str, Entry] = {}
        check_within(self._path, folder)
        with blame(self._path), suppress(FileNotFoundError):
            for line in self._path.read_bytes().splitlines():
                with suppress(TypeError, ValueError):  # a run was killed within this line
                    entry = Entry(*map(str, json.loads(line)))
                    self._by_origin[entry.origin] = entry

    def find(self, origin: str) -> Entry | None:
        return self._by_origin.get(origin)

    def add(self, entry: Entry) -> None:
        if entry != self.find(entry.origin):
            with blame(self._path), self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps(entry))
