"""What tells this release from every other. Each machine of a cluster is asked for `RELEASE`."""

import hashlib
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import sicfile
import stereocodec


def _version() -> str:
    with suppress(metadata.PackageNotFoundError):  # a clone on the module path has none
        return metadata.version("stereocodec")
    return ""


def _digest() -> str:
    """Of the source, since two commits share a version. Git may have changed the line endings."""
    digest = hashlib.sha256()
    for package in (sicfile, stereocodec):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


RELEASE = _version(), _digest()
