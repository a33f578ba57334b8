"""Warnings that can be counted: each has a kind, which is the same for every file."""

import warnings

from sicfile.errors import StereoCodecWarning


def notify(message: str, kind: str | None = None) -> None:
    """Warn the user. `kind` says the same without the names and numbers that `message` has."""
    warning = StereoCodecWarning(message)
    vars(warning)["kind"] = kind or message
    warnings.warn(warning, stacklevel=3)


def kind_of(warning: Warning | str) -> str:
    """What to count a warning under."""
    return str(getattr(warning, "kind", warning))


def listed(things: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(things[:-1]), *things[-1:]]))
