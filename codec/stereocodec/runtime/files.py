"""Reading and writing files, so that a failure is one clear line and harms nothing.

An output is written under a hidden name beside its own, and takes that name only when it is whole.
"""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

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
        return Path(path).read_bytes()


def write_file(path: AnyPath, data: bytes, force: bool) -> None:
    """Make a file whole, or not at all."""
    write_files([path], [data], force)


def write_files(paths: Sequence[AnyPath], contents: Sequence[bytes], force: bool) -> None:
    """Make several files. None gets its name before all are whole on the disk."""
    check_outputs(paths, force)
    with ExitStack() as cleanup:
        drafts = [_Draft(Path(path)) for path in paths]
        for draft, data in zip(drafts, contents, strict=True):
            cleanup.callback(draft.discard)
            with blame(draft.path):
                draft.write(data)
        check_outputs(paths, force)  # another program may have taken a name meanwhile
        for draft in drafts:
            with blame(draft.path):
                draft.publish()


def check_outputs(paths: Sequence[AnyPath], force: bool, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse outputs that cannot or must not be written. Commands ask before the long work."""
    sources = {os.path.realpath(path) for path in inputs}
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

    def __init__(self, path: Path) -> None:
        self.path = path
        self._is_stream = path.exists() and not path.is_file()
        self._target = target = Path(os.path.realpath(path))  # a link stays a link
        self._hidden = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.part")

    def write(self, data: bytes) -> None:
        if self._is_stream:
            self.path.write_bytes(data)
            return
        with self._hidden.open("xb") as file:
            with suppress(OSError):  # a private file that is replaced stays private
                shutil.copymode(self._target, self._hidden)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def publish(self) -> None:
        if not self._is_stream:
            self._hidden.replace(self._target)

    def discard(self) -> None:
        with suppress(OSError):
            self._hidden.unlink()
