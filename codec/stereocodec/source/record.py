"""Reading what a .sic file records of its source, without reading the rest."""

from contextlib import suppress
from pathlib import Path

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.source import LONGEST_NAME, Record, read_record

# The record is a file's first section, and this holds any header and two names.
_START_BYTES = 3 * LONGEST_NAME


def peek_record(path: Path) -> Record | None:
    """The record of a file, if it can be read. The rest of the file is not checked."""
    with suppress(OSError, StereoCodecError):
        if path.is_file():
            with path.open("rb") as file:
                return read_record(container.salvage(file.read(_START_BYTES)).sections)
    return None
