"""The files that an archive holds as they are."""

import filecmp
import re
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.runtime.files import Draft, blame, check_outputs, make_folder

# A .sic file among the sources must come back as itself, and not as the pictures in it. So its copy
# gets one more suffix, and so does any name that would look like such a copy. The same goes for a
# name like that of an unfinished output.
_MARK = ".kept"
_UNFINISHED = r"\..*\.[0-9a-f]{12}\.part"
_NEEDS_MARK = re.compile(rf"(.*\.sic|{_UNFINISHED})(\.kept)*", re.IGNORECASE | re.DOTALL)


def name_in_archive(original: Path) -> Path:
    if _NEEDS_MARK.fullmatch(original.name):
        return original.with_name(original.name + _MARK)
    return original


def original_name(copy: Path) -> Path:
    if _NEEDS_MARK.fullmatch(copy.name):
        return copy.with_name(copy.name.removesuffix(_MARK))
    return copy


def is_unfinished(path: Path) -> bool:
    """Whether a file is what a killed run has left of an output."""
    return re.fullmatch(_UNFINISHED, path.name, re.DOTALL) is not None


def is_copy(source: Path, target: Path) -> bool:
    """Whether a file is there with the bytes of another."""
    filecmp.clear_cache()  # it would trust sizes and times
    with blame(source, target):
        return target.is_file() and filecmp.cmp(source, target, shallow=False)


def keep(source: Path, target: Path, force: bool, dry_run: bool = False) -> bool:
    """Copy a file with its date, unless it is there already. Says whether there was work to do."""
    with blame(source):
        source.stat()
        if not source.is_file():
            raise StereoCodecError("is a pipe, a socket or a device, and cannot be copied")
    if is_copy(source, target):
        return False
    with blame(target):
        is_taken = target.exists()
    if is_taken and not force:
        raise StereoCodecError(
            f"{target} is in the way: it differs from {source}; --force replaces it"
        )
    if not dry_run:
        make_folder(target.parent)
        check_outputs([target.absolute()], force)
        with blame(source):
            state, file = source.stat(), source.open("rb")
        with file, Draft(target.absolute(), mode=state.st_mode & 0o777) as draft:
            draft.write(iter(lambda: file.read(1 << 20), b""), state.st_mtime_ns)
            draft.publish(force)
    return True
