"""Reading and writing files, so that a failure is one clear line and harms nothing.

An output is written under a hidden name beside its own, and takes that name only when it is whole.
The name "-" stands for standard input or output.
"""

import io
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from sicfile.errors import StereoCodecError

AnyPath = str | os.PathLike[str]


def name_of(path: AnyPath) -> str:
    """The text of a file's name. Refuses what can be none, such as an open file or its content."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str):
        raise StereoCodecError(f"expected the name of a file, not a {type(path).__name__}")
    if not name or "\0" in name:
        raise StereoCodecError(f"no file can have the name {name!r}")
    return name


def is_dash(path: AnyPath) -> bool:
    """Whether a name stands for standard input or output."""
    return os.fspath(path) == "-"


@contextmanager
def blame(*paths: AnyPath) -> Iterator[None]:
    """Put the names of files before the message of any bad input found within the block."""
    names = " and ".join(map(name_of, paths))
    try:
        yield
    except StereoCodecError as error:
        raise type(error)(f"{names}: {error}") from None
    except OSError as error:
        raise StereoCodecError(f"{names}: {error.strerror or error}") from error


def read_file(path: AnyPath) -> bytes:
    """The content of a file."""
    with blame(path):
        return sys.stdin.buffer.read() if is_dash(path) else Path(path).read_bytes()


def make_folder(path: Path) -> None:
    """Make a folder, and those above it, unless they are there."""
    with blame(path):
        path.mkdir(parents=True, exist_ok=True)


def write_file(path: AnyPath, data: bytes, force: bool) -> None:
    """Make a file whole, or not at all."""
    write_files([path], [data], force)


def write_files(
    paths: Sequence[AnyPath],
    contents: Sequence[bytes],
    force: bool,
    times: Sequence[int | None] | None = None,
) -> None:
    """Make several files. None gets its name before all are whole on the disk.

    `times` are those of their last modification, in nanoseconds from 1970.
    """
    with _drafts(paths, force) as drafts:
        for draft, data, time in zip(drafts, contents, times or [None] * len(paths), strict=True):
            with blame(draft.path):
                draft.write(io.BytesIO(data), time)


def copy_file(source: Path, path: Path, force: bool) -> None:
    """Copy a file of any size with its time and permissions: whole, or not at all."""
    with blame(source):
        state, file = source.stat(), source.open("rb")
    with file, _drafts([path.absolute()], force) as (draft,), blame(source, path):
        draft.write(file, state.st_mtime_ns, state.st_mode & 0o777)


@contextmanager
def _drafts(paths: Sequence[AnyPath], force: bool) -> Iterator[list["_Draft"]]:
    check_outputs(paths, force)
    with ExitStack() as cleanup:
        drafts = [_Draft(path) for path in paths]
        for draft in drafts:
            cleanup.callback(draft.discard)
        yield drafts
        check_outputs(paths, force)  # another program may have taken a name meanwhile
        for draft in drafts:
            with blame(draft.path):
                draft.publish()


def check_outputs(paths: Sequence[AnyPath], force: bool, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse outputs that cannot or must not be written. Commands ask before the long work."""
    sources = {os.path.realpath(path) for path in inputs if not is_dash(path)}
    if sum(map(is_dash, paths)) > 1:
        raise StereoCodecError("standard output takes only one file")
    paths = [path for path in paths if not is_dash(path)]
    targets = [os.path.realpath(path) for path in paths]
    for path, target in zip(map(Path, paths), targets, strict=True):
        with blame(path):
            if target in sources:
                raise StereoCodecError("is an input too; give the output another name")
            if targets.count(target) > 1:
                raise StereoCodecError("is named for two outputs")
            if path.is_dir():
                raise StereoCodecError("is a folder")
            if path.is_file() and not force:
                raise StereoCodecError("exists already; --force replaces it")
            if not path.parent.is_dir():
                raise StereoCodecError(f"there is no folder {path.parent}")


class _Draft:
    """An output in the making. A pipe or a device cannot be replaced, so it is written directly."""

    def __init__(self, name: AnyPath) -> None:
        self.path = path = Path(name)
        self._is_dash = is_dash(name)
        self._is_stream = self._is_dash or (path.exists() and not path.is_file())
        self._target = target = Path(os.path.realpath(path))  # a link stays a link
        self._hidden = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.part")

    def write(self, content: BinaryIO, time: int | None, mode: int | None = None) -> None:
        if self._is_stream:
            with nullcontext(sys.stdout.buffer) if self._is_dash else self.path.open("wb") as file:
                shutil.copyfileobj(content, file)
                file.flush()
            return
        with self._hidden.open("xb") as file:
            with suppress(OSError):  # a private file that is replaced stays private
                self._hidden.chmod(self._target.stat().st_mode if mode is None else mode)
            shutil.copyfileobj(content, file)
            file.flush()
            os.fsync(file.fileno())
        if time is not None:
            with suppress(OverflowError):  # a date that this system cannot hold
                os.utime(self._hidden, ns=(time, time))

    def publish(self) -> None:
        if not self._is_stream:
            self._hidden.replace(self._target)

    def discard(self) -> None:
        with suppress(OSError):
            self._hidden.unlink()
