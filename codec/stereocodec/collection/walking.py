"""Listing the files below a folder. Light enough for `info` to import."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from stereocodec.runtime.files import blame


@dataclass(frozen=True)
class Listing:
    """The files by name, the folders that hold nothing, and why some could not be read."""

    files: list[Path] = field(default_factory=list)
    empty_folders: list[Path] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def list_files(root: Path, ignore: Path | None = None, hidden: bool = False) -> Listing:
    """A file itself, or all below a folder but `ignore`. Only `hidden` lists hidden names."""
    with blame(root):
        root.stat()
    if not root.is_dir():
        return Listing([root])
    listing = Listing()

    def note(error: OSError) -> None:
        listing.errors.append(f"{error.filename}: {error.strerror}")

    ignored = os.path.realpath(ignore) if ignore else None
    for folder, children, names in os.walk(root, onerror=note, followlinks=True):
        here = Path(folder)
        if not children and not names:
            listing.empty_folders.append(here)
        # Data sets are often put together from links, and a link to a folder above never ends.
        closed = {ignored, *map(os.path.realpath, (here, *here.absolute().parents))}
        children[:] = [each for each in children if os.path.realpath(here / each) not in closed]
        children[:] = sorted(each for each in children if hidden or not each.startswith("."))
        listing.files.extend(
            here / name for name in sorted(names) if hidden or not name.startswith(".")
        )
    return listing


def is_sic(path: Path) -> bool:
    return path.suffix.lower() == ".sic"
