"""From JPEG files to the sections, with the proof that their parsed form lacks nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sicfile.errors import DamagedFileError, LimitExceededError
from sicfile.limits import most_rebuilt_pixels
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.threads import parallel_map, thread_count
from stereocodec.schemes.jpeg.arrangement import LEFT, RIGHT, Arrangement, Original, Turn
from stereocodec.schemes.jpeg.model import encode_coefficients
from stereocodec.schemes.jpeg.pixels import planes
from stereocodec.schemes.jpeg.reference import ALONE, COPY, REFERRING
from stereocodec.schemes.jpeg.search import choose_map
from stereocodec.schemes.jpeg.source import rebuilding
from stereocodec.schemes.jpeg.source.dissection import Dissection
from stereocodec.schemes.jpeg.source.remainder import Remainder
from stereocodec.schemes.jpeg.syntax import Frame, UnsupportedJpegError, parse
from stereocodec.schemes.jpeg.views import views

Sections = dict[str, bytes]

_LARGE = 3_000_000  # pixels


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
        jobs: list[Callable[[], Sections]] = [
            lambda: self._right(search),
            self._proven_rest,
            self._left,
        ]
        # Each job of a large pair can keep many threads busy, but not while it runs beside others.
        if thread_count() > len(jobs) and self._arrangement.frames[0].area > _LARGE:
            right, rest, left = (job() for job in jobs)
        else:
            right, rest, left = parallel_map(lambda job: job(), jobs)
        return rest | left | right

    def _check_size(self, frame: Frame) -> None:
        if frame.area > most_rebuilt_pixels(self._max_pixels):
            raise UnsupportedJpegError("its frame is too large")

    def _left(self) -> Sections:
        part = self._arrangement.part(LEFT)
        blocks = part.cut_from(self._coefficients)
        return {"left": encode_coefficients(part.frame, blocks, None, self._effort)}

    def _right(self, search: Search) -> Sections:
        first, part = self._arrangement.part(LEFT), self._arrangement.part(RIGHT)
        if not part.frame.area:
            return {"right": bytes([ALONE])}
        left, right = first.cut_from(self._coefficients), part.cut_from(self._coefficients)
        if len(left) == len(right) and all(map(np.array_equal, left, right)):
            return {"right": bytes([COPY])}
        choice = choose_map(
            self._arrangement,
            planes(first.frame, left),
            planes(part.frame, right),
            search,
            self._effort,
        )
        del left
        payload = encode_coefficients(part.frame, right, choice and choice.reference, self._effort)
        if choice is None:
            return {"right": bytes([ALONE]) + payload}
        self.disparity = choice.prediction.disparity
        return choice.sections | {
            "right": bytes([REFERRING + choice.prediction.halvings]) + payload
        }

    def _proven_rest(self) -> Sections:
        """The frames and the remainder, read as a decoder will, and held against the source."""
        frames = self._arrangement.pack()
        self._prove_pixels(Arrangement.read(frames))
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
        return {"frames": frames, "remainder": payload}

    def _remainder(self) -> Remainder:
        dissection = Dissection(self._parsed, self._effort)
        files = dissection.files(self._original.files, self._original.streams, self._max_pixels)
        return Remainder(dissection.metadata(self._expected.metadata), files, dissection.embedded)

    def _prove_pixels(self, arrangement: Arrangement) -> None:
        expected = self._expected.left, self._expected.right
        found = views(arrangement, self._coefficients, self._expected.left.shape)
        if not all(map(np.array_equal, found, expected)):
            raise UnsupportedJpegError(
                "the JPEG library gives other pixels than its coefficients do"
            )
