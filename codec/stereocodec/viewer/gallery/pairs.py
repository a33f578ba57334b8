"""An entry's whole pair: for the viewer, and as a file to save."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

import stereocodec
from stereocodec.pair import StereoPair
from stereocodec.source.restore import restore_files
from stereocodec.viewer.gallery.listing import Entry
from stereocodec.viewer.page import pair_content

_SAVED_AS = {"mpo": ".mpo", "jpeg": "-side-by-side.jpg"}


def read_pair(entry: Entry, max_pixels: int) -> StereoPair:
    """Of views of two sizes, the common area is taken."""
    if entry.is_coded:
        return stereocodec.decode(entry.paths[0].read_bytes(), max_pixels=max_pixels)
    return stereocodec.read(*entry.paths, crop=True, max_pixels=max_pixels)


def content(entry: Entry, with_map_layers: bool, max_pixels: int) -> dict[str, Any]:
    """What the viewer shows. The map's layers take long, and are seldom looked at."""
    if entry.is_coded:
        data = entry.paths[0].read_bytes()
        pair, summary = stereocodec.decode(data, max_pixels=max_pixels), stereocodec.info(data)
    else:
        pair = read_pair(entry, max_pixels)
        height, width, channels = np.atleast_3d(pair.left).shape
        summary = {
            "width": width,
            "height": height,
            "channels": channels,
            "bit_depth": pair.bit_depth or 8 * pair.left.itemsize,
            "bytes": entry.size,
            "bpp": 8 * entry.size / (2 * width * height),
        }
    shown = pair_content(pair, with_map_layers=with_map_layers)
    return {"name": entry.name.name, "summary": summary, **shown}


def saved(entry: Entry, kind: str, max_pixels: int) -> tuple[str, bytes]:
    """The name and bytes of the "original", of an "mpo", or of a side-by-side "jpeg"."""
    stem = entry.name.stem if len(entry.paths) == 1 else entry.name.name
    if kind == "original":
        files = _originals(entry, max_pixels)
        return files.popitem() if len(files) == 1 else (f"{stem}.zip", _zipped(files))
    pair = read_pair(entry, max_pixels)
    with tempfile.TemporaryDirectory(prefix="stereocodec-") as folder:
        path = Path(folder) / f"pair{_SAVED_AS[kind]}"
        stereocodec.write(pair, path)
        return stem + _SAVED_AS[kind], path.read_bytes()


def _originals(entry: Entry, max_pixels: int) -> dict[str, bytes]:
    if entry.is_coded:
        return restore_files(entry.paths[0].read_bytes(), entry.name.stem, max_pixels)
    names = [path.name for path in entry.paths]
    if len(set(names)) < len(names):
        names = [f"left/{names[0]}", f"right/{names[1]}"]
    return {name: path.read_bytes() for name, path in zip(names, entry.paths, strict=True)}


def _zipped(files: dict[str, bytes]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, data in files.items():
            archive.writestr(name.encode(errors="replace").decode(), data)
    return output.getvalue()
