"""Reading what a .sic file records of its source, without reading the rest."""

from contextlib import suppress
from pathlib import Path

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.header import Header
from sicfile.source import LONGEST_NAME, Record, read_record

# The record is a file's first section, and this holds any header and two names.
_START_BYTES = 3 * LONGEST_NAME


def peek(path: Path) -> tuple[Header, Record | None] | None:
    """The header and the record of a file, if they can be read. The rest is not checked."""
    with suppress(OSError, StereoCodecError):
        if path.is_file():
            with path.open("rb") as file:
                contents = container.salvage(file.read(_START_BYTES))
            return contents.header, read_record(contents.sections)
    return None


def peek_record(path: Path) -> Record | None:
    return start[1] if (start := peek(path)) else None
