"""One picture with what belongs to it, and what a picture format must offer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from sicfile.errors import StereoCodecError, UnusablePictureError
from stereocodec.pair import Metadata
from stereocodec.runtime.arrays import View

SizeCheck = Callable[[int, int], None]
"""Gets a picture's width and height before its pixels are allocated, and raises to refuse it."""


@dataclass(frozen=True, eq=False)
class Frame:
    """A single picture.

    `samples` has shape (height, width) for grey and (height, width, 2 to 4) otherwise.
    `stated_depth` is the number of bits in use; None means all bits of the dtype.
    The EXIF block of `metadata` starts at its TIFF header.
    """

    samples: View
    metadata: Metadata = field(default_factory=Metadata)
    stated_depth: int | None = None

    @property
    def width(self) -> int:
        return int(self.samples.shape[1])

    @property
    def height(self) -> int:
        return int(self.samples.shape[0])

    @property
    def channels(self) -> int:
        return 1 if self.samples.ndim == 2 else int(self.samples.shape[2])

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4)

    @property
    def is_grey(self) -> bool:
        return self.channels < 3

    @property
    def is_deep(self) -> bool:
        return self.samples.dtype.itemsize == 2

    @property
    def bit_depth(self) -> int:
        return self.stated_depth or 8 * self.samples.dtype.itemsize

    @property
    def peak(self) -> int:
        return (1 << self.bit_depth) - 1

    def with_depth(self, bit_depth: int) -> "Frame":
        """The same tones in another number of bits, in the smallest dtype that holds them."""
        dtype = np.dtype(np.uint8 if bit_depth <= 8 else np.uint16)
        if (bit_depth, dtype) == (self.bit_depth, self.samples.dtype):
            return self
        levels = np.minimum(np.arange(np.iinfo(self.samples.dtype).max + 1), self.peak)
        table = np.rint(levels * ((2**bit_depth - 1) / self.peak)).astype(dtype)
        return Frame(table[self.samples], self.metadata, None if bit_depth % 8 == 0 else bit_depth)

    def in_colour(self) -> "Frame":
        """Grey as RGB. A profile for grey does not describe RGB, so it is left behind."""
        if not self.is_grey:
            return self
        samples = np.atleast_3d(self.samples)[..., [0, 0, 0, 1][: self.channels + 2]]
        return Frame(samples, replace(self.metadata, icc_profile=b""), self.stated_depth)

    def with_alpha(self) -> "Frame":
        """The picture with an alpha channel: an opaque one, unless it has its own."""
        if self.has_alpha:
            return self
        opaque = np.full(self.samples.shape[:2], self.peak, self.samples.dtype)
        return replace(self, samples=np.dstack([self.samples, opaque]))

    def without_alpha(self) -> "Frame":
        if not self.has_alpha:
            return self
        return replace(self, samples=self.samples[..., 0 if self.is_grey else slice(3)])


@dataclass(frozen=True)
class PictureFormat:
    """A format for single pictures.

    `signature` is a regular expression for the start of a file. `decode` leaves the picture as it
    is stored, with metadata that says how to turn it. `encode` takes a quality from 0 to 100,
    which lossless formats ignore, and only gets frames that the `holds_` flags allow.
    """

    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    decode: Callable[[bytes, SizeCheck], Frame]
    encode: Callable[[Frame, int], bytes] | None = None
    holds_grey: bool = True
    holds_alpha: bool = True
    holds_16_bits: bool = True
    holds_metadata: bool = True


@contextmanager
def library_errors(problem: str) -> Iterator[None]:
    """Report as bad input whatever a picture library raises: they have no common exception."""
    try:
        yield
    except (StereoCodecError, MemoryError, ImportError, Warning):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise UnusablePictureError(f"{problem} ({detail})") from error


def unusable_samples(kind: str) -> UnusablePictureError:
    """The refusal of a picture whose samples are of a `kind` that the codec does not take."""
    return UnusablePictureError(
        f"has {kind} samples; convert it to unsigned integers of 8 or 16 bits first"
    )
