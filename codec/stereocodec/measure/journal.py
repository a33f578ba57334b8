"""The points measured so far, kept on disk so that a benchmark can resume."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from stereocodec.measure.points import Point
from stereocodec.runtime.files import blame

JOURNAL_NAME = "journal.jsonl"


class Journal:
    """One line of JSON for each point, under a key that stands for all that the point depends on.

    A line that an interruption cut short is ignored, and its point is measured again.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL_NAME
        self.points: dict[str, Point] = {}
        with blame(self.path):
            self.path.touch()
            content = self.path.read_bytes()
        for line in content.splitlines():
            with suppress(ValueError, TypeError):
                key, fields = json.loads(line)
                self.points[key] = Point(**fields)
        if content and not content.endswith(b"\n"):
            self._append("")

    def add(self, key: str, point: Point) -> None:
        self.points[key] = point
        self._append(json.dumps([key, asdict(point)]))

    def _append(self, line: str) -> None:
        with blame(self.path), self.path.open("a", encoding="ascii") as file:
            file.write(line + "\n")
