"""Reading and writing files, so that a failure is one clear line and harms nothing.

An output is written under a hidden name beside its own, and takes that name only when it is whole.
"""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sicfile.errors import StereoCodecError

AnyPath = str | os.PathLike[str]


@contextmanager
def blame(*paths: AnyPath) -> Iterator[None]:
    """Put the names of files before the message of any bad input found within the block."""
    names = " and ".join(os.fspath(path) for path in paths)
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
    with atomic_output(path, force) as file:
        file.write(data)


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


@contextmanager
def atomic_output(path: AnyPath, force: bool) -> Iterator[BinaryIO]:
    """A binary file that appears under `path` only if the block ends without an exception."""
    with atomic_outputs([path], force) as (file,):
        yield file


@contextmanager
def atomic_outputs(paths: Sequence[AnyPath], force: bool) -> Iterator[list[BinaryIO]]:
    """`atomic_output` for several files. None gets its name before all are on the disk."""
    check_outputs(paths, force)
    with ExitStack() as cleanup:
        drafts = []
        for path in paths:
            with blame(path):
                drafts.append(_Draft(Path(path), cleanup))
        try:
            yield [draft.file for draft in drafts]
        except OSError as error:
            with blame(*paths):
                raise error
        for draft in drafts:
            with blame(draft.path):
                draft.finish()
        check_outputs(paths, force)  # another program may have taken a name meanwhile
        for draft in drafts:
            with blame(draft.path):
                draft.publish()


class _Draft:
    """An output in the making."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self.path = path
        # A pipe or a device cannot be replaced, so it is written directly.
        self.is_stream = path.exists() and not path.is_file()
        self.target = Path(os.path.realpath(path))  # a link stays a link
        self.hidden = self.target.with_name(f".{self.target.name[:50]}.{os.urandom(6).hex()}.part")
        cleanup.callback(self._discard)
        self.file: BinaryIO = path.open("wb") if self.is_stream else self.hidden.open("x+b")

    def finish(self) -> None:
        self.file.flush()
        if not self.is_stream:
            os.fsync(self.file.fileno())
        self.file.close()

    def publish(self) -> None:
        if not self.is_stream:
            with suppress(OSError):  # a private file that is replaced stays private
                shutil.copymode(self.target, self.hidden)
            self.hidden.replace(self.target)

    def _discard(self) -> None:
        with suppress(OSError, AttributeError):  # the disk is full, or the file never opened
            self.file.close()
        with suppress(OSError):
            self.hidden.unlink()
