"""Two views in one picture: side by side, or one above the other."""

import warnings
from dataclasses import dataclass

import numpy as np
from PIL import Image

from sicfile.errors import StereoCodecWarning, UnusablePictureError
from stereocodec.formats.frame import Frame
from stereocodec.formats.geometry import reshaped
from stereocodec.pipeline.options import READ_LAYOUTS, check_choice
from stereocodec.runtime.arrays import View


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
        stacked, half = name[0] in "tb", name.endswith("-half")
        return cls(stacked, name[0] in "rb", half and not stacked, half and stacked)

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


def split(frame: Frame, layout: Layout) -> tuple[Frame, Frame]:
    """The left and right views of an upright picture. Both get its metadata."""
    width, height = layout.view_size(frame.width, frame.height)
    axis = 0 if layout.stacked else 1
    length = frame.samples.shape[axis]
    half, odd = divmod(length - layout.gap, 2)
    if odd:
        size, line = ("height", "row") if layout.stacked else ("width", "column")
        message = f"the picture's {size} is odd, so its middle {line} is in neither view"
        warnings.warn(message, StereoCodecWarning, stacklevel=2)
    first, _, second = np.split(frame.samples, [half, length - half], axis)
    left, right = (
        reshaped(frame, _resized(samples, width, height, frame.peak))
        for samples in ((second, first) if layout.right_first else (first, second))
    )
    return left, right


def join(left: Frame, right: Frame, layout: Layout) -> Frame:
    """One picture of both views, with the metadata of the left."""
    width = (left.width + 1) // 2 if layout.half_width else left.width
    height = (left.height + 1) // 2 if layout.half_height else left.height
    views = (right, left) if layout.right_first else (left, right)
    parts = [_resized(view.samples, width, height, view.peak) for view in views]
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
