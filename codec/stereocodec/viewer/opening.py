"""Where a page goes that is only to be opened. The browser reads it after we have ended."""

import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_FOLDER_FOR_SNAPS = "stereocodec-pages"
_KEPT_SECONDS = 24 * 60 * 60
_PREFIX, _NAME = "stereocodec-", "pair.html"


def place_for_page() -> Path:
    """In a new, private folder.

    A snap has a temporary folder of its own, and sees of the home folder only what is not hidden.
    Nobody else clears that up, so each new page there removes the old ones.
    """
    parent = None
    if _has_snaps():
        with suppress(OSError, RuntimeError):  # no home, or one that cannot be written
            (folder := Path.home() / _FOLDER_FOR_SNAPS).mkdir(0o700, exist_ok=True)
            parent = folder
            _remove_old_pages(folder)
    return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)) / _NAME


def _has_snaps() -> bool:
    """Which browser the desktop will start cannot be known, so any snap may be that."""
    named = (Path(name).parent for name in os.environ.get("BROWSER", "").split(os.pathsep))
    folders = (*named, *map(Path, os.get_exec_path()))
    return any(folder.match("snap/bin") and folder.is_dir() for folder in folders)


def _remove_old_pages(folder: Path) -> None:
    for page in folder.glob(f"{_PREFIX}*/{_NAME}"):
        with suppress(OSError):
            if page.stat().st_mtime < time.time() - _KEPT_SECONDS:
                page.unlink()
                page.parent.rmdir()
