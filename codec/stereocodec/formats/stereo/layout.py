"""Two views in one picture: side by side, or one above the other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from sicfile.errors import UnusablePictureError
from stereocodec.formats.frame import Frame
from stereocodec.formats.geometry import moved, reshaped, with_square_pixels
from stereocodec.pipeline.options import READ_LAYOUTS, check_choice
from stereocodec.runtime.arrays import View
from stereocodec.runtime.notices import notify

LAYOUT_NAMES = (*READ_LAYOUTS, *(f"{name}-across" for name in READ_LAYOUTS))
"""A JPS can also state that its views are squeezed across the line on which they lie."""

_NEAR = 0.05  # of a side: so much two pictures may differ in size, and still be taken for views


@dataclass(frozen=True)
class Layout:
    """Where the views lie. `gap` counts the unused columns or rows between them."""

    stacked: bool = False
    right_first: bool = False
    half_width: bool = False
    half_height: bool = False
    gap: int = 0

    @classmethod
    def named(cls, name: str) -> "Layout":
        check_choice("layout", name, READ_LAYOUTS)
        return cls.parse(name)

    @classmethod
    def parse(cls, name: str) -> "Layout":
        """From one of `LAYOUT_NAMES`."""
        stacked, halves = name[0] in "tb", ("-half" in name, "-across" in name)
        return cls(stacked, name[0] in "rb", *(halves[::-1] if stacked else halves))

    @property
    def name(self) -> str:
        order, halves = "tb" if self.stacked else "lr", (self.half_width, self.half_height)
        along, across = halves[::-1] if self.stacked else halves
        return (order[::-1] if self.right_first else order) + "-half" * along + "-across" * across

    def keeps_pixels(self, width: int, height: int) -> bool:
        """Whether the views have each pixel of a picture of this size, unchanged."""
        is_odd = ((height if self.stacked else width) - self.gap) % 2
        return not (is_odd or self.half_width or self.half_height)

    def view_size(self, width: int, height: int) -> tuple[int, int]:
        """The size of each view in a picture of this size, once stretched to its true shape."""
        if self.stacked:
            height = (height - self.gap) // 2
        else:
            width = (width - self.gap) // 2
        if min(width, height) < 1:
            raise UnusablePictureError("is too small to hold two views")
        return width << self.half_width, height << self.half_height


CROSS_EYED = Layout(right_first=True)


def are_alike(first: Sequence[int], second: Sequence[int], any_size: bool) -> bool:
    """Whether two pictures can be views, by their height, width and whatever follows."""
    if not any_size:
        return first == second
    sides = zip(first[:2], second[:2], strict=True)
    return first[2:] == second[2:] and all(abs(a - b) < _NEAR * max(a, b) for a, b in sides)


def split(frame: Frame, layout: Layout) -> tuple[Frame, Frame]:
    """The left and right views of an upright picture. Both get its metadata."""
    width, height = layout.view_size(frame.width, frame.height)
    axis = 0 if layout.stacked else 1
    length = frame.samples.shape[axis]
    half, odd = divmod(length - layout.gap, 2)
    if odd:
        size, line = ("height", "row") if layout.stacked else ("width", "column")
        message = f"the picture's {size} is odd, so its middle {line} is in neither view"
        notify(message)
    if layout.half_width or layout.half_height:
        frame = with_square_pixels(frame)
    first, _, second = np.split(frame.samples, [half, length - half], axis)
    left, right = (
        reshaped(frame, _resized(samples, width, height, frame.peak))
        for samples in ((second, first) if layout.right_first else (first, second))
    )
    return left, moved(right)


def join(left: Frame, right: Frame, layout: Layout) -> Frame:
    """One picture of both views, with the metadata of the left."""
    width = (left.width + 1) // 2 if layout.half_width else left.width
    height = (left.height + 1) // 2 if layout.half_height else left.height
    views = (right, left) if layout.right_first else (left, right)
    parts = [_resized(view.samples, width, height, view.peak) for view in views]
    if layout.gap:
        parts.insert(1, np.zeros_like(parts[0], shape=(height, layout.gap, *parts[0].shape[2:])))
    return reshaped(left, np.concatenate(parts, axis=0 if layout.stacked else 1))


def _resized(samples: View, width: int, height: int, peak: int) -> View:
    if samples.shape[:2] == (height, width):
        return samples
    result = np.empty((height, width, *samples.shape[2:]), samples.dtype)
    # Channel by channel in floating point, since Pillow has no colour mode of 16 bits.
    for channel, plane in enumerate(np.moveaxis(np.atleast_3d(samples), 2, 0)):
        image = Image.fromarray(plane.astype(np.float32))
        scaled = np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))
        np.atleast_3d(result)[..., channel] = np.rint(scaled).clip(0, peak)
    return result
