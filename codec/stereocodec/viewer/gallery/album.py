"""The gallery as static files, for any web host and for a disk.

    index.html           the page, with the listing
    thumbnails/KEY.js    what the server would answer, as a script; assets/gallery/album.js says why
    pairs/KEY.js

A key stands for all that its files are made from. So a file that is there is up to date, and no
browser's cache can hold an old one.
"""

import hashlib
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from sicfile.errors import StereoCodecError
from stereocodec.formats.geometry import shrunk
from stereocodec.formats.pairs import Views, to_frames
from stereocodec.formats.privacy import without_private
from stereocodec.pipeline.preview import Size
from stereocodec.runtime.files import blame, make_folder, write_file, write_files
from stereocodec.runtime.threads import parallel_map
from stereocodec.viewer import depth, layers
from stereocodec.viewer.document import ALBUM_GENERATOR, album_document
from stereocodec.viewer.gallery import thumbnails
from stereocodec.viewer.gallery.listing import Entry
from stereocodec.viewer.gallery.pairs import read_pair
from stereocodec.viewer.page import Content, views_content

_EDITION = 1  # of the files: a new one has them all written again
_FOLDERS = ("thumbnails", "pairs")
_KEY_DIGITS = 16

# A pair gets the first quality at which its views keep to the bytes, as text. A room of more pixels
# allows more in proportion. With the thumbnail and the matches, that stays under 1.5 MB.
_QUALITIES = (92, 86, 80, 72, 62, 50)
_VIEWS_BYTES, _ROOM_PIXELS = 1_300_000, 2048 * 2048


@dataclass(frozen=True)
class Outcome:
    """What became of an entry. `cause` says why one failed."""

    entry: Entry
    status: Literal["written", "unchanged", "failed"]
    cause: str = ""


class Album:
    """A folder that `add` fills, and `finish` makes into a site. Other files in it are left."""

    def __init__(self, site: Path, room: Size, max_pixels: int, force: bool) -> None:
        self.index = site / "index.html"
        self._site, self._room, self._max_pixels = site, room, max_pixels
        self._rows: list[dict[str, object]] = []
        with blame(self.index):
            self._old_page = self.index.read_bytes() if self.index.exists() else None
            is_foreign = self._old_page and ALBUM_GENERATOR.encode() not in self._old_page
            if is_foreign and not force:
                raise StereoCodecError("exists already, and is no album's; --force replaces it")

    def add(self, entry: Entry) -> Outcome:
        """A bad entry fails alone. A file that cannot be written raises."""
        try:
            key = self._key_of(entry)
            paths = [self._site / folder / f"{key}.js" for folder in _FOLDERS]
            answers = None if all(path.is_file() for path in paths) else self._answers(entry)
        except Exception as error:  # no file may stop the others, whatever it makes a library raise
            return Outcome(entry, "failed", entry.cause_of(error))
        if answers:
            for path in paths:
                make_folder(path.parent)
            write_files(paths, list(map(_script, answers)), force=True)
        # A link to a pair holds for as long as its name does.
        row = entry.row(_digest(os.fsencode(entry.name)))
        self._rows.append(row | {"key": key, "bytes": paths[-1].stat().st_size})
        return Outcome(entry, "written" if answers else "unchanged")

    def finish(self, title: str) -> None:
        """Write the page, and then remove the files of pairs that it no longer has."""
        if not self._rows:
            raise StereoCodecError("there is no pair to show, so no album is written")
        rows = sorted(self._rows, key=lambda row: str(row["path"]))
        if (page := album_document(title, rows).encode()) != self._old_page:
            write_file(self.index, page, force=True)
        keys = {row["key"] for row in rows}
        for folder in _FOLDERS:
            for path in (self._site / folder).glob("[0-9a-f]" * _KEY_DIGITS + ".js"):
                if path.stem not in keys:
                    with blame(path):
                        path.unlink()

    def _key_of(self, entry: Entry) -> str:
        contents = [_digest(path.read_bytes()) for path in entry.paths]
        return _digest(json.dumps([_EDITION, self._room, str(entry.name), contents]).encode())

    def _answers(self, entry: Entry) -> tuple[Content, Content]:
        """The thumbnail and the pair."""
        pair = read_pair(entry, self._max_pixels)
        public = [replace(v, metadata=without_private(v.metadata)) for v in to_frames(pair)]
        left, right = parallel_map(lambda view: shrunk(view, self._room), public)
        content = self._within_budget((left, right)) | depth.of_views((left, right))
        if pair.disparity is not None:  # as in the gallery
            content["medianDisparity"] = depth.median(pair.disparity) * left.width / public[0].width
        summary = {"width": left.width, "height": left.height, "channels": left.channels}
        content |= {"name": entry.name.name, "summary": summary | {"bit_depth": 8}}
        return thumbnails.of_view(entry, left), content

    def _within_budget(self, views: Views) -> Content:
        budget = _VIEWS_BYTES * max(self._room[0] * self._room[1] / _ROOM_PIXELS, 1)
        display = layers.Display.suiting(*views, must_be_exact=False)
        for quality in _QUALITIES:
            content = views_content(views, replace(display, exact=views[0].has_alpha), quality)
            size = sum(len(layer["source"]) for layer in content["layers"].values())
            if size <= budget or views[0].has_alpha:
                break
        return content


def _script(answer: Content) -> bytes:
    return f"document.currentScript.answer = {json.dumps(answer)};\n".encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_KEY_DIGITS]
