"""One picture with what belongs to it, and what a picture format must offer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sicfile.errors import StereoCodecError, UnusablePictureError
from sicfile.extras import Extra, Extras
from stereocodec.formats import omissions
from stereocodec.pair import Metadata
from stereocodec.pipeline import meaning
from stereocodec.runtime.arrays import View

SizeCheck = Callable[[int, int], None]
"""Gets a picture's width and height before its pixels are allocated, and raises to refuse it."""


@dataclass(frozen=True, eq=False)
class Frame:
    """A single picture.

    `samples` has shape (height, width) for grey and (height, width, 2 to 4) otherwise.
    `stated_depth` is the number of bits in use; None means all bits of the dtype.
    The EXIF block of `metadata` starts at its TIFF header. `omissions` names what its file
    holds and the frame does not.
    """

    samples: View
    metadata: Metadata = field(default_factory=Metadata)
    stated_depth: int | None = None
    omissions: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return int(self.samples.shape[1])

    @property
    def height(self) -> int:
        return int(self.samples.shape[0])

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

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

    @property
    def white(self) -> int:
        """The peak, unless the source has another maximum."""
        return meaning.white_of(self.samples, self.stated_depth, self.metadata)

    @property
    def is_at_source_depth(self) -> bool:
        """Whether the source stated this very depth, so that a written file should state it too."""
        return self.number(Extra.SOURCE_MAXIMUM) == self.white == self.peak

    def extra(self, kind: Extra) -> bytes:
        return self.metadata.extras.get(kind, b"")

    def number(self, kind: Extra) -> int:
        return meaning.number(self.metadata, kind)

    def noting(self, changes: Extras) -> "Frame":
        """The frame with other extras. An empty value removes one."""
        return replace(self, metadata=meaning.with_extras(self.metadata, changes))

    def with_xmp(self, packet: bytes) -> "Frame":
        return replace(self, metadata=replace(self.metadata, xmp=packet))

    def omitting(self, *things: str) -> "Frame":
        return replace(self, omissions=(*self.omissions, *things))

    def with_depth(self, bit_depth: int) -> "Frame":
        """The same tones in another number of bits, in the smallest dtype that holds them."""
        if (bit_depth, bit_depth > 8) == (self.bit_depth, self.is_deep):
            return self
        return self.with_white((1 << bit_depth) - 1)

    def with_white(self, white: int) -> "Frame":
        """The same tones on a scale from 0 to `white`."""
        depth, dtype = white.bit_length(), np.dtype(np.uint8 if white <= 0xFF else np.uint16)
        if (white, dtype) == (self.white, self.samples.dtype):
            return self
        levels = np.minimum(np.arange(np.iinfo(self.samples.dtype).max + 1), self.white)
        table: View = np.rint(levels * (white / self.white)).astype(dtype)
        scaled = replace(self, samples=table[self.samples], stated_depth=stated(depth))
        return scaled.noting({Extra.WHITE: white.to_bytes(2) if white != scaled.peak else b""})

    def deepened(self, bit_depth: int) -> "Frame":
        """`with_depth`, for more bits than the source has. Writers can undo it."""
        deeper = self.with_white((1 << bit_depth) - 1)
        maximum = self.number(Extra.SOURCE_MAXIMUM) or self.white
        return (
            self if deeper is self else deeper.noting({Extra.SOURCE_MAXIMUM: maximum.to_bytes(2)})
        )

    def with_straight_alpha(self) -> "Frame":
        samples, metadata = meaning.straightened(self.samples, self.stated_depth, self.metadata)
        return replace(self, samples=samples, metadata=metadata)

    def in_colour(self) -> "Frame":
        """Grey as RGB. A profile for grey does not describe RGB, so it is left behind."""
        if not self.is_grey:
            return self
        samples = np.atleast_3d(self.samples)[..., [0, 0, 0, 1][: self.channels + 2]]
        coloured = replace(self, samples=samples, metadata=replace(self.metadata, icc_profile=b""))
        return coloured.omitting(omissions.GREY_PROFILE) if self.metadata.icc_profile else coloured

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


def stated(bit_depth: int) -> int | None:
    """A depth as `Frame.stated_depth` has it."""
    return bit_depth if bit_depth % 8 else None


def at_stated_maximum(frame: Frame, maximum: int) -> Frame:
    """A frame whose file says that its samples run up to `maximum`.

    Fewer than 8 bits are scaled to 8. More are never scaled: they may be measurements.
    """
    frame = replace(frame, stated_depth=stated(maximum.bit_length()))
    if maximum not in (0xFF, 0xFFFF):
        frame = frame.noting({Extra.WHITE: maximum.to_bytes(2)})
    return frame.deepened(8) if maximum < 0xFF else frame


def packed_rows(samples: View, bit_depth: int) -> NDArray[np.uint8]:
    """Rows of bytes as PNG and TIFF have them: `bit_depth` bits a sample, the highest first."""
    stored = samples.reshape(len(samples), -1, 1).astype(">u2" if bit_depth > 8 else "u1", "C")
    bits = np.unpackbits(stored.view(np.uint8), axis=2)[..., -bit_depth:]
    return np.packbits(bits.reshape(len(samples), -1), axis=1)


@dataclass(frozen=True)
class PictureFormat:
    """A format for single pictures.

    `signature` is a regular expression for the start of a file. `decode` leaves the picture as it
    is stored, with metadata that says how to turn it. `encode` takes a quality from 0 to 100,
    which lossless formats ignore, and only gets frames that the `holds_` flags allow.
    `holds_metadata` is about EXIF, XMP and the profile. `holds_white` tells from a maximum and a
    number of channels whether a file can state it. Users cannot ask for a format that is not
    `offered`: it is written only to give back a source.
    """

    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    decode: Callable[[bytes, SizeCheck], Frame]
    encode: Callable[[Frame, int], bytes]
    holds_grey: bool = True
    holds_alpha: bool = True
    holds_16_bits: bool = True
    holds_metadata: bool = True
    holds_extras: frozenset[Extra] = frozenset()
    holds_white: Callable[[int, int], bool] = lambda white, channels: white in (0xFF, 0xFFFF)
    is_exact: bool = True
    offered: bool = True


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
