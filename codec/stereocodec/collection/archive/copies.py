"""The files that an archive holds as they are."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path, PurePath
from typing import TypeVar

from stereocodec.collection.archive.checksums import OWN_FILES
from stereocodec.runtime.files import Draft, blame, read_pieces

AnyPath = TypeVar("AnyPath", bound=PurePath)

# A .sic file among the sources must come back as itself, and not as the pictures in it. So its copy
# gets one more suffix, and so does any name that would look like such a copy. The same goes for a
# name like that of an unfinished output, or of an archive's list.
_MARK = ".kept"
_UNFINISHED = r"\..*\.[0-9a-f]{12}\.part"
_OURS = "|".join([r".*\.sic", _UNFINISHED, *map(re.escape, OWN_FILES)])
_NEEDS_MARK = re.compile(rf"({_OURS})(\.kept)*", re.IGNORECASE | re.DOTALL)


def name_in_archive(original: Path) -> Path:
    if _NEEDS_MARK.fullmatch(original.name):
        return original.with_name(original.name + _MARK)
    return original


def original_name(copy: AnyPath) -> AnyPath:
    if _NEEDS_MARK.fullmatch(copy.name):
        return copy.with_name(copy.name.removesuffix(_MARK))
    return copy


def is_ours(path: Path) -> bool:
    """Whether a file has a name that a batch makes."""
    return re.fullmatch(_OURS, path.name, re.DOTALL) is not None


def is_unfinished(path: Path) -> bool:
    """Whether a file is what a killed run has left of an output."""
    return re.fullmatch(_UNFINISHED, path.name, re.DOTALL) is not None


def is_start_of(part: Path, whole: Path) -> bool:
    """Whether a file has nothing that another lacks. A broken-off copy may end in zeros."""
    has_ended = False
    for ours, theirs in zip_longest(read_pieces(part), read_pieces(whole), fillvalue=b""):
        if has_ended or ours != theirs:
            rest = ours.rstrip(b"\0")
            if (rest and has_ended) or not theirs.startswith(rest):
                return False
            has_ended = True
    return True


def watched(source: Path, see: Callable[[bytes], None]) -> Iterator[bytes]:
    """The pieces of a file, each shown to a function on its way."""
    for piece in read_pieces(source):
        see(piece)
        yield piece


@contextmanager
def drafted(source: Path, target: Path, pieces: Iterable[bytes]) -> Iterator[Draft]:
    """The draft of a file's copy, with its date and permissions."""
    with blame(source):
        state = source.stat()
    with Draft(target.absolute(), mode=state.st_mode & 0o777) as draft:
        draft.write(pieces, state.st_mtime_ns)
        yield draft
