"""Putting a page's HTML together from its assets. Nothing here needs NumPy."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files
from string import Template

_SCRIPTS = ("camera", "anaglyph", "stage", "gestures", "inspector", "modes", "viewer")
_GALLERY_SCRIPTS = ("gallery/tiles", "gallery/grid", "gallery/pairs", "gallery/start")


def pair_document(content: Mapping[str, object]) -> str:
    """The viewer with one pair in it. It may load nothing."""
    return _document(content, ("viewer",), (*_SCRIPTS, "start"), "", "'none'")


def gallery_document(name: str) -> str:
    """The viewer behind a grid of thumbnails. It asks its own server for all that it shows."""
    styles, scripts = ("viewer", "gallery/gallery"), (*_SCRIPTS, *_GALLERY_SCRIPTS)
    return _document({"name": name}, styles, scripts, _asset("gallery/gallery.html"), "'self'")


def _document(
    content: Mapping[str, object],
    styles: tuple[str, ...],
    scripts: tuple[str, ...],
    markup: str,
    connections: str,
) -> str:
    style = "\n".join(_asset(f"{part}.css") for part in styles)
    script = "\n".join(_asset(f"{part}.js") for part in scripts)
    return Template(_asset("viewer.html")).substitute(
        style=style,
        style_hash=_digest(style),
        script=script,
        script_hash=_digest(script),
        markup=markup,
        connections=connections,
        # Without "<", no name or metadata can end the element that holds them.
        content=json.dumps(content).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """What the page's content security policy needs in order to allow an inline element."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
