"""Where a restored file goes. A .sic file's place outranks its record, since people tidy."""

import os
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path, PurePosixPath

from stereocodec.collection.walking import folded
from stereocodec.source.record import peek_record


def placed(names: Sequence[str], depth: int, folders: Sequence[str]) -> list[PurePosixPath]:
    """The paths of a source whose .sic file was made `depth` folders deep, and is in `folders`.

    Its first folders were those that its views share, and now the present ones take their place.
    Any others came from below the cameras' folders, as `data` does from `image_02/data`. They
    are the views' own, unless they were renamed.
    """
    shared, tails = _parted(names, depth)
    own = depth - len(shared)
    if 0 < own <= len(folders) and _come_from(folders[-own:], tails):
        folders = folders[:-own]
    return [PurePosixPath(*folders, *tail) for tail in tails]


def folders_above(root: Path, sample: Path | None) -> tuple[str, ...]:
    """The way to a folder from the root of its archive, as one of its .sic files tells it."""
    record = peek_record(sample) if sample else None
    if sample is None or record is None or not record.names:
        return ()
    missing = record.depth - (len(sample.parent.parts) - len(root.parts))
    folders = Path(os.path.realpath(root)).parts[-missing:] if missing > 0 else ()
    return folders if _come_from(folders, [name.split("/") for name in record.names]) else ()


def _parted(names: Sequence[str], depth: int) -> tuple[list[str], list[list[str]]]:
    paths = [name.split("/") for name in names]
    both = zip(paths[0][:-1][:depth], paths[-1][:-1], strict=False)
    shared = [left for left, _ in takewhile(lambda pair: pair[0] == pair[1], both)]
    return shared, [path[len(shared) :] for path in paths]


def _come_from(folders: Sequence[str], paths: Sequence[Sequence[str]]) -> bool:
    """Whether some folders are a source's, in their order and less marks such as "left"."""
    recorded = iter(paths[0][:-1])

    def is_from(folder: str, part: str) -> bool:
        is_marked = part not in paths[-1]
        pieces = folder.split("_")
        return folded(folder) == folded(part) or (is_marked and all(p in part for p in pieces))

    return all(any(is_from(folder, part) for part in recorded) for folder in folders)
