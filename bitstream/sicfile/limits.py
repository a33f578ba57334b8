"""How much a file may ask of a decoder. The limits are checked before anything is allocated."""

from sicfile.errors import LimitExceededError

MAX_PIXELS = 100_000_000
"""Pixels in one view, unless the caller allows more."""

MAX_METADATA_BYTES = 64 << 20
"""Metadata of both views together, uncompressed."""

MAX_SCANS = 100
"""Scans of one JPEG. Each takes a pass over the picture, and programs write a dozen at most."""

MAX_EDITS = 256
"""Of a bundle in the scheme `jpeg`. Each takes a pass over its data."""

MAX_EDITED_PLACES = 1 << 20
"""Habits and stretches in all edits of a bundle."""

MAX_METADATA_PIXELS = 1 << 24
"""Of all JPEGs that the scheme `jpeg` writes again for the metadata, such as thumbnails."""

# Margins and whole blocks make a view of one row cost up to 25 times the memory of its pixels.
_THINNEST_COUNTED = 64
_HARMLESS_SIDE = 1 << 16


def check_pixels(width: int, height: int, max_pixels: int = MAX_PIXELS) -> None:
    """Refuse a view that is too large."""
    if width * height > max_pixels:
        raise LimitExceededError(
            f"a view of {width}×{height} exceeds the limit of {max_pixels:,} pixels; "
            "--max-pixels raises it"
        )
    longest = max(max_pixels // _THINNEST_COUNTED, _HARMLESS_SIDE)
    if max(width, height) > longest:
        raise LimitExceededError(
            f"a view of {width}×{height} exceeds the limit of {longest:,} pixels on a side; "
            "--max-pixels raises it"
        )


def most_rebuilt_pixels(max_pixels: int) -> int:
    """Of all JPEGs that are written again for a source, its views among them."""
    return 4 * max_pixels + MAX_METADATA_PIXELS


def check_metadata(size: int) -> None:
    """Refuse metadata that is too large."""
    if size > MAX_METADATA_BYTES:
        raise LimitExceededError(
            f"metadata of {size:,} bytes exceeds the limit of {MAX_METADATA_BYTES >> 20} MiB"
        )
