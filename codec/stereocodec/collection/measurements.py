"""Telling the pictures that hold measurements, such as disparities or labels, from photographs."""

import re
from collections.abc import Sequence
from pathlib import Path

# Whole words only, so that neither "flowers" nor "damask" counts.
_WORDS = re.compile(
    r"(disp|disparity|disparities|depth|(optical)?flow|gt|(ground)?truth|(no?cc?|occ|occlusion)"
    r"|mask|label(id)?|annotation|(sem)?seg|segmentation|semantic|instance|panoptic|confidence)"
    r"(map|img|image)?s?|normals"
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# KITTI and Freiburg give these names to whole data sets, photographs and all.
_DATA_SET = re.compile(r"(scene|stereo)[ _-]?flow(?=[^/]*/)", re.IGNORECASE)
_WITH_PALETTES = (".png", ".gif", ".bmp", ".tif", ".tiff", ".pbm")


def sign_of_measurement(names: Sequence[str], paths: Sequence[Path], tree: Path) -> str | None:
    """Words for what marks some pictures as measurements. `names` are within the `tree`."""
    if word := next(filter(None, map(telling_word, names)), None):
        return f"the word {word!r}"
    if _names_only_measurements(tree.name):
        return f"the folder {tree.name!r}"
    return "its palette" if any(map(has_palette, paths)) else None


def telling_word(name: str) -> str | None:
    """The word of a path that marks a measurement: the last, if there are several."""
    return next(filter(_WORDS.fullmatch, reversed(_words(name))), None)


def _names_only_measurements(folder: str) -> bool:
    """Whether a tree's own name says what it holds, as "depth_maps" does and "depth_test" not."""
    words = [word for word in _words(folder) if word not in ("map", "maps", "ground")]
    return bool(words) and all(map(_WORDS.fullmatch, words))


def is_mask(name: str) -> bool:
    return not {"mask", "masks"}.isdisjoint(_words(name))


def has_palette(path: Path) -> bool:
    """Whether a picture's samples are numbers of classes, or single bits. Decodes nothing."""
    if path.suffix.lower() not in _WITH_PALETTES:
        return False

    from stereocodec.formats.glance import glance

    return glance(path).has_palette


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(_DATA_SET.sub("", name))]
