"""The weights and priors that are a part of the format. `SHA256SUMS` pins each by its hash."""

import hashlib
from functools import cache
from importlib.resources import files

from sicfile.errors import StereoCodecError, needs_upgrade

_FOLDER = files(__package__)


@cache
def pinned_hashes() -> dict[str, str]:
    """The SHA-256 of each model file, by name."""
    lines = _FOLDER.joinpath("SHA256SUMS").read_text("ascii").splitlines()
    return {name: digest for digest, name in map(str.split, lines)}


def read_model(name: str) -> bytes:
    """The bytes of a model file. A changed one would give wrong pixels, so it is refused."""
    if name not in pinned_hashes():
        raise needs_upgrade(f"the model '{name.partition('.')[0]}'")
    file = _FOLDER / name
    data = file.read_bytes() if file.is_file() else b""
    if hashlib.sha256(data).hexdigest() != pinned_hashes()[name]:
        raise StereoCodecError(f"the model {name} is missing or damaged: install stereocodec again")
    return data
