"""Thumbnails that were made before, in the user's cache folder. Whatever goes wrong is a miss."""

import hashlib
import json
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

LIMIT_BYTES = 256_000_000

_KEPT_SHARE = 0.8  # of the limit, so that the folder is not gone through for every new thumbnail
_EDITION = 2  # of the thumbnails: a new one makes all old ones misses


def user_cache_folder() -> Path:
    """Where this platform keeps what can be made again."""
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    chosen = Path(os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", ""))
    base = chosen if chosen.is_absolute() else Path(os.path.expanduser(usual))  # noqa: PTH111
    return base / "stereocodec" / "thumbnails"


def key_of(paths: Sequence[Path]) -> str:
    """A name for the present state of some files."""
    states = [(str(path), (now := path.stat()).st_size, now.st_mtime_ns) for path in paths]
    return hashlib.sha256(json.dumps([_EDITION, states]).encode()).hexdigest()[:32]


class ThumbnailCache:
    """A file for each thumbnail. Beyond `limit` bytes, those unused for the longest time go."""

    def __init__(self, folder: Path, limit: int = LIMIT_BYTES) -> None:
        self._folder, self._limit = folder, limit
        self._room = 0  # unknown until the folder has been measured
        self._lock = threading.Lock()

    def get(self, key: str) -> dict[str, Any] | None:
        path = self._folder / f"{key}.json"
        try:
            thumbnail = json.loads(path.read_bytes())  # one that is cut short does not parse
        except (OSError, ValueError):
            return None
        with suppress(OSError):
            os.utime(path)
        return thumbnail if isinstance(thumbnail, dict) else None

    def put(self, key: str, thumbnail: dict[str, Any]) -> None:
        data = json.dumps(thumbnail).encode()
        with self._lock, suppress(OSError):
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            (self._folder / f"{key}.json").write_bytes(data)
            self._room -= len(data)
            if self._room < 0:
                self._room = self._limit - self._trim()

    def _trim(self) -> int:
        """Keep the limit, and return the bytes that are left."""
        files = []
        for path in self._folder.glob("*.json"):
            with suppress(OSError):  # another gallery may be trimming too
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
        total = sum(size for _, size, _ in files)
        if total > self._limit:
            for _, size, path in sorted(files):
                if total <= self._limit * _KEPT_SHARE:
                    break
                path.unlink(missing_ok=True)
                total -= size
        return total
