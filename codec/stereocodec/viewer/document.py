"""Putting a page's HTML together from its assets. Nothing here needs NumPy."""

import base64
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from string import Template

ALBUM_GENERATOR = "stereocodec album"
"""How an album's index.html names its maker, and is known again."""

_VIEWER = ("camera", "anaglyph", "stage", "gestures", "inspector", "modes", "viewer")
_HEADSET = ("eyes", "headset")
_GRID = tuple(f"gallery/{name}" for name in ("thumbnails", "grid", "pairs", "saving", "start"))


@dataclass(frozen=True)
class _Kind:
    """A kind of page: its assets, and what its content security policy lets it load."""

    scripts: tuple[str, ...]
    styles: tuple[str, ...] = ("viewer",)
    markup: tuple[str, ...] = ()
    connections: str = "'none'"
    script_files: str = ""
    generator: str = "stereocodec"


_PAIR = _Kind(("start",))
_GALLERY = _Kind(_GRID, ("viewer", "gallery/gallery"), ("gallery/gallery",))
_SERVED = replace(_GALLERY, scripts=("gallery/served", *_GRID), connections="'self'")
_ALBUM = replace(
    _GALLERY,
    scripts=("gallery/album", *_GRID),
    script_files="'self' file:",
    generator=ALBUM_GENERATOR,
)


def pair_document(content: Mapping[str, object]) -> str:
    """The viewer with one pair in it. It may load nothing."""
    return _document(_PAIR, content)


def gallery_document(name: str) -> str:
    """The viewer behind a grid of thumbnails. It asks its own server for all that it shows."""
    return _document(_SERVED, {"name": name})


def album_document(name: str, entries: list[dict[str, object]]) -> str:
    """The gallery with its listing in it. It loads all else from the files beside it."""
    return _document(_ALBUM, {"name": name, "entries": entries})


def _document(kind: _Kind, content: Mapping[str, object]) -> str:
    style, script = _joined(kind.styles, "css"), _joined(_VIEWER + _HEADSET + kind.scripts, "js")
    return Template(_joined(("viewer",), "html")).substitute(
        style=style,
        style_hash=_digest(style),
        script=script,
        script_hash=_digest(script),
        markup=_joined(kind.markup, "html"),
        connections=kind.connections,
        script_files=kind.script_files,
        generator=kind.generator,
        # Without "<", no name or metadata can end the element that holds them.
        content=json.dumps(content).replace("<", "\\u003c"),
    )


def _joined(names: tuple[str, ...], suffix: str) -> str:
    assets = files(__package__) / "assets"
    return "\n".join((assets / f"{name}.{suffix}").read_text(encoding="utf-8") for name in names)


def _digest(text: str) -> str:
    """What the page's content security policy needs in order to allow an inline element."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
