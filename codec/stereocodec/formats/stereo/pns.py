"""Both views side by side in one PNG: PNS, and the sTER chunk that says which is which."""

from stereocodec.formats.pictures import png
from stereocodec.formats.stereo.layout import Layout

_CHUNK = b"sTER"
_CROSS_EYED, _PARALLEL = b"\0", b"\1"


def stated_layout(data: bytes) -> Layout | None:
    mode = png.find(data, _CHUNK)
    if mode not in (_CROSS_EYED, _PARALLEL):
        return None
    # The second view starts at a multiple of 8 columns. More than 7 columns of padding, which
    # the standard forbids, can only mean that the writer did not pad.
    padding = -png.width(data) % 16
    return Layout(right_first=mode == _CROSS_EYED, gap=padding if padding < 8 else 0)


def with_chunk(data: bytes, layout: Layout) -> bytes:
    """State the layout if the picture has the padding that sTER asks for, or needs none."""
    if layout.name not in ("lr", "rl") or -png.width(data) % 16 != layout.gap:
        return data
    return png.insert(data, [(_CHUNK, _CROSS_EYED if layout.right_first else _PARALLEL)])
