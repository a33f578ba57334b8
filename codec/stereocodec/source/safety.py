"""Names that a file records are a stranger's text. They must not lead out of the output folder."""

import os
import re
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.runtime.files import blame
from stereocodec.runtime.notices import notify

# A backslash parts folders on Windows, and a colon after one letter names a drive there.
_HARMFUL = r"[\\\0]|(?<=^[a-z]):"
# Windows also has characters that it forbids, drops dots and spaces at the end, and has devices.
_HARMFUL_ON_WINDOWS = r'[<>:"|?*\0-\x1f]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))'
_REPLACED = re.compile(_HARMFUL + f"|{_HARMFUL_ON_WINDOWS}" * (os.name == "nt"), re.IGNORECASE)
_MOST_PARTS = 200  # Python makes and removes folders by recursion


def safe_name(name: str) -> str:
    """A relative path that stays below its folder: the name itself, or else one with a warning."""
    parts = [_REPLACED.sub("_", part) for part in name.split("/") if part not in ("", ".", "..")]
    safe = "/".join(parts[-_MOST_PARTS:]) or "_"
    if safe != name:
        kind = "a recorded name is no safe path, and is changed"
        notify(f"the recorded name {name!r} is no safe path, and becomes {safe!r}", kind)
    return safe


def check_within(path: Path, folder: Path) -> None:
    """Refuse an output that a link leads out of its folder, or that is a pipe or a device."""
    with blame(path):
        if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
            raise StereoCodecError(f"a link leads it out of {folder}")
        if path.exists() and not path.is_file():
            raise StereoCodecError("is in the way, and is no plain file")
