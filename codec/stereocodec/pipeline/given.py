"""A .sic file as a user hands it in: as bytes or any buffer, by its path, or open."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from mmap import mmap
from pathlib import Path
from threading import Lock
from typing import IO, cast

from sicfile.errors import StereoCodecError
from sicfile.sections import Stored
from stereocodec.runtime.files import AnyPath, blame

FileData = bytes | bytearray | memoryview | mmap | AnyPath | IO[bytes]


def as_bytes(data: FileData) -> bytes:
    """All of a file."""
    with opened(data) as file:
        return file[:]


@contextmanager
def opened(data: FileData) -> Iterator[Stored]:
    """A file whose parts are read as they are needed. An open one keeps its position if it can."""
    if isinstance(data, bytes):
        yield data
    elif isinstance(data, str | os.PathLike):
        with blame(data), Path(data).open("rb", buffering=0) as file, opened(file) as stored:
            yield stored
    elif (buffer := _as_buffer(data)) is not None:
        with buffer:
            yield _Buffer(buffer)
    elif not hasattr(data, "read") or isinstance(data, io.TextIOBase):
        raise StereoCodecError(
            "expected the bytes of a .sic file, its path or a binary file, "
            f"not a {type(data).__name__}"
        )
    elif not cast(IO[bytes], data).seekable():
        yield cast(IO[bytes], data).read()
    else:
        file_part = _FilePart(cast(IO[bytes], data))
        try:
            yield file_part
        finally:
            file_part.rewind()


def _as_buffer(data: object) -> memoryview | None:
    try:
        view = memoryview(data)  # type: ignore[arg-type]
    except TypeError:
        return None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


class _Buffer:
    def __init__(self, view: memoryview) -> None:
        self._view = view

    def __len__(self) -> int:
        return len(self._view)

    def __getitem__(self, part: slice, /) -> bytes:
        return bytes(self._view[part])


class _FilePart:
    """From a file's present position to its end. Any thread may read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock = file, Lock()
        self._places = range(file.tell(), file.seek(0, os.SEEK_END))

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, part: slice, /) -> bytes:
        places, parts = self._places[part], []
        with self._lock:
            self._file.seek(places.start)
            missing = len(places)
            while missing and (read := self._file.read(missing)):  # a raw file may give less
                parts.append(read)
                missing -= len(read)
        return b"".join(parts)

    def rewind(self) -> None:
        self._file.seek(self._places.start)
