"""What the gallery makes of an entry: its tile, the viewer's content, and files to save."""

import io
import tempfile
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

import stereocodec
from sicfile import container
from sicfile.limits import check_pixels
from stereocodec.formats.frame import Frame
from stereocodec.formats.geometry import upright
from stereocodec.formats.pairs import to_frames
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.pipeline.preview import preview_left, resized, scaled
from stereocodec.viewer import layers
from stereocodec.viewer.captions import time_taken
from stereocodec.viewer.gallery.listing import Entry
from stereocodec.viewer.page import pair_content

# The most that views of 640, 1280 and 2560 pixels give from a coarser level of their wavelet.
THUMBNAIL_SIDE = 320
_THUMBNAIL_QUALITY = 82

_SAVED_AS = {"mpo": ".mpo", "jpeg": "-side-by-side.jpg"}


def tile(entry: Entry, max_pixels: int) -> dict[str, Any]:
    """The thumbnail as a data URL, a view's width and height, and the date."""
    if entry.is_coded:
        contents = container.unpack(entry.paths[0].read_bytes())
        size, depth = (contents.header.width, contents.header.height), contents.header.bit_depth
        check_pixels(*size, max_pixels)
        metadata, _ = decode_metadata(contents.sections)
        small = preview_left(contents, _thumbnail_size(size))
    else:
        left, _ = to_frames(_read(entry, max_pixels))
        size, depth, metadata = (left.width, left.height), left.bit_depth, left.metadata
        small = resized(left.samples, _thumbnail_size(size), depth)
    frame = upright(to_frames(StereoPair(small, small, depth, metadata))[0])
    return {
        "thumbnail": _thumbnail(frame),
        "width": size[0],
        "height": size[1],
        "date": _date(entry, metadata),
    }


def content(entry: Entry, max_pixels: int, with_map_layers: bool) -> dict[str, Any]:
    """What the viewer shows. The map's layers take long, and are seldom looked at."""
    if entry.is_coded:
        data = entry.paths[0].read_bytes()
        pair, facts = stereocodec.decode(data, max_pixels=max_pixels), stereocodec.info(data)
    else:
        pair = _read(entry, max_pixels)
        height, width, channels = np.atleast_3d(pair.left).shape
        facts = {
            "width": width,
            "height": height,
            "channels": channels,
            "bit_depth": pair.bit_depth or 8 * pair.left.itemsize,
            "bytes": entry.size,
            "bpp": 8 * entry.size / (2 * width * height),
        }
    shown = pair_content(pair, with_map_layers=with_map_layers)
    return {"name": entry.name.name, "facts": facts, **shown}


def saved(entry: Entry, max_pixels: int, kind: str) -> tuple[str, bytes]:
    """The name and bytes of the "original", of an "mpo", or of a side-by-side "jpeg"."""
    stem = entry.name.stem if len(entry.paths) == 1 else entry.name.name
    if kind == "original":
        files = _originals(entry, max_pixels)
        return files.popitem() if len(files) == 1 else (f"{stem}.zip", _zipped(files))
    pair = _read(entry, max_pixels)
    with tempfile.TemporaryDirectory(prefix="stereocodec-") as folder:
        path = Path(folder) / f"pair{_SAVED_AS[kind]}"
        stereocodec.write(pair, path)
        return stem + _SAVED_AS[kind], path.read_bytes()


def _read(entry: Entry, max_pixels: int) -> StereoPair:
    if entry.is_coded:
        return stereocodec.decode(entry.paths[0].read_bytes(), max_pixels=max_pixels)
    return stereocodec.read(*entry.paths, crop=True, max_pixels=max_pixels)


def _originals(entry: Entry, max_pixels: int) -> dict[str, bytes]:
    if entry.is_coded:
        return stereocodec.restore(entry.paths[0].read_bytes(), max_pixels=max_pixels)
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


def _thumbnail_size(size: tuple[int, int]) -> tuple[int, int]:
    return scaled(size, min(THUMBNAIL_SIDE, max(size)))


def _thumbnail(frame: Frame) -> str:
    brightening = layers.Display.suiting(frame, frame, must_be_exact=False).brightening
    display = layers.Display(frame.has_alpha, brightening)
    return str(layers.picture(frame, display, _THUMBNAIL_QUALITY)["source"])


def _date(entry: Entry, metadata: Metadata) -> str:
    """When the pair was taken, or else when its file was last changed."""
    moment = time_taken(metadata) or datetime.fromtimestamp(entry.paths[0].stat().st_mtime)
    return moment.isoformat(" ", "minutes")
