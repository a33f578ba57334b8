"""An entry's whole pair, and what the viewer shows of it."""

import stereocodec
from stereocodec import formats
from stereocodec.pair import StereoPair
from stereocodec.viewer.gallery.listing import Entry
from stereocodec.viewer.page import Content, coded_summary, pair_content, pair_summary


def read_pair(entry: Entry, max_pixels: int) -> StereoPair:
    """Of views of two sizes, the common area is taken."""
    if entry.is_coded:
        return stereocodec.decode(entry.paths[0].read_bytes(), max_pixels=max_pixels)
    files = [(path, formats.content(path)) for path in entry.paths]
    return formats.load(files, crop=True, max_pixels=max_pixels).pair


def content(entry: Entry, with_map_layers: bool, max_pixels: int) -> Content:
    """The map's layers take long, and are seldom looked at."""
    pair = read_pair(entry, max_pixels)
    if entry.is_coded:
        summary = coded_summary(entry.paths[0].read_bytes())
    else:
        summary = pair_summary(pair, entry.size)
    shown = pair_content(pair, with_map_layers=with_map_layers)
    return {"name": entry.name.name, "summary": summary, **shown}
