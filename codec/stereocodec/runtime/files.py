"""Reading and writing files, so that a failure is one clear line and harms nothing.

An output is written under a hidden name beside its own, and takes that name only when it is whole.
The name "-" stands for standard input or output.
"""

import errno
import os
import stat
import sys
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Self

from sicfile.errors import StereoCodecError
from stereocodec.runtime.notices import notify

AnyPath = str | os.PathLike[str]

OPEN_TO_ALL = 0o666
"""The permissions of a new file, less what the user's umask takes away."""

_PIECE_BYTES = 1 << 17
_TAKEN = "exists already; --force replaces it"
_PAUSES = (0.02, 0.1, 0.4, 1, 2)  # in seconds, while a virus scanner holds a new file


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


def read_pieces(path: Path) -> Iterator[bytes]:
    """The content of a file of any size."""
    with blame(path), path.open("rb", buffering=0) as file:
        while piece := file.read(_PIECE_BYTES):
            yield piece


def identity(path: AnyPath) -> Hashable:
    """Equal for all names of one file. A disk that ignores case gives each file many."""
    with suppress(OSError):
        if (state := Path(path).stat()).st_ino:
            return state.st_dev, state.st_ino
    return os.path.realpath(path)


def as_private_as(paths: Iterable[Path]) -> int:
    """The permissions that show what is made from some files to nobody who may not read those."""
    permitted = OPEN_TO_ALL
    for path in paths:
        with suppress(OSError):
            state = path.stat()
            if stat.S_ISREG(state.st_mode) and not is_dash(path):
                permitted &= ~0 if state.st_mode & stat.S_IRGRP else ~stat.S_IRWXG
                permitted &= ~0 if state.st_mode & stat.S_IROTH else ~stat.S_IRWXO
    return permitted


def make_folder(path: Path) -> None:
    """Make a folder, and those above it, unless they are there."""
    with blame(path):
        path.mkdir(parents=True, exist_ok=True)


def write_file(path: AnyPath, data: bytes, force: bool, permitted: int = OPEN_TO_ALL) -> None:
    """Make a file whole, or not at all."""
    write_files([path], [data], force, permitted=permitted)


def write_files(
    paths: Sequence[AnyPath],
    contents: Sequence[bytes],
    force: bool,
    times: Sequence[int | None] | None = None,
    permitted: int = OPEN_TO_ALL,
) -> None:
    """Make several files. None gets its name before all are whole on the disk.

    `times` are those of their last modification, in nanoseconds from 1970.
    """
    check_outputs(paths, force)
    with ExitStack() as cleanup:
        drafts = [cleanup.enter_context(Draft(path, permitted)) for path in paths]
        for draft, data, date in zip(drafts, contents, times or [None] * len(paths), strict=True):
            draft.write([data], date)
        check_outputs(paths, force)  # another program may have taken a name meanwhile
        for draft in drafts:
            draft.publish(force)


def check_outputs(paths: Sequence[AnyPath], force: bool, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse outputs that cannot or must not be written. Commands ask before the long work."""
    sources = {identity(path) for path in inputs if not is_dash(path)}
    if sum(map(is_dash, paths)) > 1:
        raise StereoCodecError("standard output takes only one file")
    paths = [path for path in paths if not is_dash(path)]
    targets = [os.path.realpath(path) for path in paths]
    for path, target in zip(map(Path, paths), targets, strict=True):
        with blame(path):
            if identity(path) in sources:
                raise StereoCodecError("is an input too; give the output another name")
            if targets.count(target) > 1:
                raise StereoCodecError("is named for two outputs")
            if path.is_dir():
                raise StereoCodecError("is a folder")
            if path.is_file() and not force:
                raise StereoCodecError(_TAKEN)
            if not path.parent.is_dir():
                raise StereoCodecError(f"there is no folder {path.parent}")


class Draft:
    """An output in the making, which is gone after its block unless it was published.

    It gets the given `mode`, or else that of the file that it replaces, within what is `permitted`.
    A pipe or a device cannot be replaced, so it is written directly.
    """

    def __init__(
        self, name: AnyPath, permitted: int = OPEN_TO_ALL, mode: int | None = None
    ) -> None:
        self._path = path = Path(name)
        self._is_dash = is_dash(name)
        self._is_stream = self._is_dash or (path.exists() and not path.is_file())
        self._target = target = Path(os.path.realpath(path))  # a link stays a link
        self._hidden = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.part")
        if mode is None and target.is_file():
            mode = stat.S_IMODE(target.stat().st_mode) & (permitted | 0o111)
        self._permitted, self._mode = permitted, mode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._discard()

    def write(self, pieces: Iterable[bytes], modified: int | None = None) -> None:
        """`modified` counts nanoseconds from 1970."""
        with blame(self._path):
            if self._is_stream:
                stream = nullcontext(sys.stdout.buffer) if self._is_dash else self._path.open("wb")
                with stream as file:
                    file.writelines(pieces)
                    file.flush()
                return
            # Samba would hide a file for good that is made read-only under a hidden name.
            mode = (self._permitted if self._mode is None else self._mode) | stat.S_IWUSR
            with open(self._hidden, "xb", opener=partial(os.open, mode=mode)) as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
        if modified is not None:
            try:
                os.utime(self._hidden, ns=(modified, modified))
            except (OSError, OverflowError):
                kind = "the disk refuses its date"
                notify(f"{self._path}: {kind}", kind)

    def publish(self, force: bool) -> None:
        """Give the file its name. Without `force`, of several who try only one gets it."""
        if self._is_stream:
            return
        with blame(self._path):
            if force:
                _patiently(lambda: self._hidden.replace(self._target))
            else:
                self._claim()
        if self._mode is not None:
            with suppress(OSError):  # many disks have no permissions
                self._target.chmod(self._mode)

    def _claim(self) -> None:
        try:
            os.link(self._hidden, self._target)
        except OSError:  # the name is taken, or the disk has no links, as FAT has none
            if self._target.exists():
                raise StereoCodecError(_TAKEN) from None
            _patiently(lambda: self._hidden.rename(self._target))
        else:
            self._discard()  # before the file can become read-only, which Windows cannot delete

    def _discard(self) -> None:
        with suppress(OSError):
            if self._hidden.exists():
                _patiently(self._hidden.unlink)


def _patiently(action: Callable[[], object]) -> None:
    """On Windows, a file that another program has open can be neither renamed nor deleted."""
    for pause in _PAUSES:
        try:
            action()
            return
        except PermissionError as error:
            if error.errno != errno.EACCES:
                raise
        time.sleep(pause)
    action()
