"""From JPEG files to the sections, with the proof that their parsed form lacks nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from PIL import Image

from sicfile.errors import DamagedFileError, LimitExceededError
from sicfile.limits import most_rebuilt_pixels
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import LEFT, RIGHT
from stereocodec.schemes.jpeg.arrangement import Arrangement, Original, Turn
from stereocodec.schemes.jpeg.model import encode_coefficients
from stereocodec.schemes.jpeg.pixels import Plane, planes
from stereocodec.schemes.jpeg.previews import encode_preview
from stereocodec.schemes.jpeg.reference import ALONE, COPY, REFERRING
from stereocodec.schemes.jpeg.scheduling import together
from stereocodec.schemes.jpeg.search import Choice, choose_map
from stereocodec.schemes.jpeg.source import rebuilding
from stereocodec.schemes.jpeg.source.dissection import Dissection
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax import Frame, UnsupportedJpegError, parse
from stereocodec.schemes.jpeg.syntax.frame import BLOCK
from stereocodec.schemes.jpeg.views import views

Sections = dict[str, bytes]

_LARGEST_DIFFERENCE = 2  # levels, between two libraries' means of a block


@dataclass(frozen=True)
class Expected:
    """What reading the source gives: both views, and the strings of their metadata."""

    left: Samples
    right: Samples
    metadata: Sequence[bytes]


class Encoder:
    """One source. Where the scheme cannot take it, the error is an `UnsupportedJpegError`."""

    def __init__(
        self, original: Original, expected: Expected, effort: str, max_pixels: int
    ) -> None:
        self._original, self._expected, self._effort = original, expected, effort
        self._max_pixels = max_pixels
        self._parsed = parallel_map(partial(parse, check=self._check_size), original.streams)
        self._coefficients = [parsed.coefficients for parsed in self._parsed]
        frames = tuple(parsed.frame for parsed in self._parsed)
        turns = tuple(map(Turn.of, original.orientations))
        self._arrangement = Arrangement(frames, turns, original.split)
        self.disparity: DisparityMap | None = None
        """The map in the sections, once they are made."""

    def sections(self, search: Search) -> Sections:
        """In the order in which they are of use in a file that is cut short."""
        if not self._arrangement.suits(*self._expected.left.shape):
            raise UnsupportedJpegError("too much of a view is cropped")
        if self._original.split and self._original.split.halves_both:
            raise UnsupportedJpegError("its views have half their width and half their height")
        choice, rest = self._prepared(search)
        self.disparity = choice.prediction.disparity if choice else None
        left, right = together(self._arrangement, self._left, lambda: self._right(choice))
        coded = {"left": left} | (choice.sections if choice else {}) | {"right": right}
        size = sum(map(len, (rest | coded).values()))
        return rest | encode_preview(self._expected.left, size, self._effort) | coded

    def _check_size(self, frame: Frame) -> None:
        if frame.area > most_rebuilt_pixels(self._max_pixels):
            raise UnsupportedJpegError("its frame is too large")

    def _prepared(self, search: Search) -> tuple[Choice | None, Sections]:
        """The map, and the sections that hold no view. The planes are not needed after that."""
        frames = self._arrangement.pack()
        stored = list(map(planes, self._arrangement.frames, self._coefficients))
        self._prove_pixels(Arrangement.read(frames), stored)
        choice, remainder = together(
            self._arrangement,
            lambda: self._map(stored, search),
            lambda: self._proven_remainder(frames),
        )
        return choice, {"frames": frames, "remainder": remainder}

    def _map(self, stored: list[list[Plane]], search: Search) -> Choice | None:
        left, right = (self._arrangement.part(side) for side in (LEFT, RIGHT))
        if not right.frame.area or self._is_copy:
            return None
        parts = left.planes_of(stored), right.planes_of(stored)
        return choose_map(self._arrangement, *parts, search, self._effort)

    @cached_property
    def _is_copy(self) -> bool:
        parts = (self._arrangement.part(side) for side in (LEFT, RIGHT))
        left, right = (part.blocks_of(self._coefficients) for part in parts)
        return len(left) == len(right) and all(map(np.array_equal, left, right))

    def _left(self) -> bytes:
        return self._coded(LEFT, None)

    def _right(self, choice: Choice | None) -> bytes:
        if choice:
            mode = REFERRING + choice.prediction.halvings
            return bytes([mode]) + self._coded(RIGHT, choice.reference)
        if not self._arrangement.part(RIGHT).frame.area:
            return bytes([ALONE])
        return bytes([COPY]) if self._is_copy else bytes([ALONE]) + self._coded(RIGHT, None)

    def _coded(self, side: int, reference: list[Plane] | None) -> bytes:
        part = self._arrangement.part(side)
        blocks = tuple(map(np.ascontiguousarray, part.blocks_of(self._coefficients)))
        return encode_coefficients(part.frame, blocks, reference, self._effort)

    def _proven_remainder(self, frames: bytes) -> bytes:
        """It is read as a decoder will read it, and held against the source."""
        try:
            payload = self._remainder().pack(frames)
            stored = Remainder.read(payload, frames)
            files = rebuilding.files(stored, self._coefficients, self._max_pixels)
            metadata = rebuilding.metadata(stored)
        except LimitExceededError as error:
            raise UnsupportedJpegError(f"it holds too much beside its views ({error})") from None
        except DamagedFileError:
            files = metadata = []
        if files != list(self._original.files) or metadata != list(self._expected.metadata):
            raise UnsupportedJpegError("its scans are coded in a way that cannot be repeated")
        return payload

    def _remainder(self) -> Remainder:
        dissection = Dissection(self._parsed, self._effort)
        files = dissection.files(self._original.files, self._original.streams, self._max_pixels)
        return Remainder(dissection.metadata(self._expected.metadata), files, dissection.embedded)

    def _prove_pixels(self, arrangement: Arrangement, stored: list[list[Plane]]) -> None:
        expected = self._expected.left, self._expected.right
        found = views(arrangement, stored, self._expected.left.shape)
        # A library may smooth what the missing scans of a progressive JPEG leave coarse.
        agree = _are_alike if all(parsed.is_whole for parsed in self._parsed) else np.array_equal
        if not all(map(agree, found, expected)):
            raise UnsupportedJpegError(
                "the JPEG library gives other pixels than its coefficients do"
            )


def _are_alike(ours: Samples, theirs: Samples) -> bool:
    """T.81 leaves the rounding and the enlarging of chroma to a library. Both even out nearby."""
    if np.array_equal(ours, theirs):
        return True
    errors = np.subtract(ours, theirs, dtype=np.float32)
    means = [Image.fromarray(plane).reduce(2 * BLOCK) for plane in errors]
    return bool(np.abs(np.array(means)).mean() <= _LARGEST_DIFFERENCE)
