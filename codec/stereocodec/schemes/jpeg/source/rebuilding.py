"""From a bundle back to its strings. FORMAT.md: "Edits"."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from sicfile.errors import DamagedFileError, LimitExceededError
from sicfile.limits import MAX_METADATA_PIXELS, check_metadata, most_rebuilt_pixels
from stereocodec.schemes.jpeg.model import decode_coefficients
from stereocodec.schemes.jpeg.source.edits import FIRST_EMBEDDED, Bundle, Hollowing
from stereocodec.schemes.jpeg.source.remainder import PART, SECTION, Remainder
from stereocodec.schemes.jpeg.syntax import Frame, UnsupportedJpegError, write
from stereocodec.schemes.jpeg.syntax.frame import DctBlocks
from stereocodec.schemes.jpeg.syntax.markers import outline

_MOST_BYTES_A_PIXEL = 16
"""Of a JPEG's scans. Noise at the finest steps takes five."""


def files(remainder: Remainder, frames: Sequence[DctBlocks], max_pixels: int) -> list[bytes]:
    """The source's files, given the coefficients of the views' frames."""
    rebuilding = _Rebuilding(frames, remainder.embedded, most_rebuilt_pixels(max_pixels))
    return rebuilding.strings(remainder.files)


def metadata(remainder: Remainder) -> list[bytes]:
    """The strings of the metadata. They need no view, so they are at hand at once."""
    check_metadata(sum(remainder.metadata.lengths))
    return _Rebuilding((), remainder.embedded, MAX_METADATA_PIXELS).strings(remainder.metadata)


class _Rebuilding:
    """Undoes edits, and writes JPEGs of at most `most_pixels` in all."""

    def __init__(
        self, frames: Sequence[DctBlocks], embedded: Sequence[bytes], most_pixels: int
    ) -> None:
        self._frames, self._embedded, self._most_pixels = frames, embedded, most_pixels
        self._pixels = 0

    def strings(self, bundle: Bundle) -> list[bytes]:
        data, ends = bundle.data.copy(), [0, *accumulate(bundle.lengths)]
        for edit in reversed(bundle.edits):
            if isinstance(edit, Hollowing):
                self._refill(data, edit)
            elif not edit.undo(data):
                raise _damaged("a gathering does not fit its data")
            # Decodings of decodings would else grow without bound.
            if len(data) > 2 * (len(bundle.data) + _MOST_BYTES_A_PIXEL * self._pixels):
                raise _damaged("its edits make too much of it")
        if ends[-1] != len(data):
            raise _damaged("its edits do not give the stated length")
        return [bytes(memoryview(data)[start:stop]) for start, stop in pairwise(ends)]

    def _refill(self, data: bytearray, edit: Hollowing) -> None:
        place = slice(edit.position, edit.position + edit.size)
        if place.stop > len(data):
            raise _damaged("a skeleton does not fit its data")
        skeleton = bytes(memoryview(data)[place])
        try:
            frame = outline(skeleton, is_skeleton=True).frame
            self._count(frame, edit)
            coefficients = self._coefficients(edit.picture, frame)
            data[place] = write(skeleton, coefficients, edit.habits, edit.length)
        except UnsupportedJpegError as error:
            raise _damaged(f"a JPEG in it is invalid, as {error}") from None

    def _count(self, frame: Frame, edit: Hollowing) -> None:
        self._pixels += frame.area
        if self._pixels > self._most_pixels:
            raise LimitExceededError(
                f"the JPEGs in {PART} exceed the limit of {self._most_pixels:,} pixels"
                + "; --max-pixels raises it" * bool(self._frames)
            )
        if edit.length > edit.size + _MOST_BYTES_A_PIXEL * frame.area:
            raise _damaged("a JPEG in it is too long for its pixels")

    def _coefficients(self, picture: int, frame: Frame) -> DctBlocks:
        if picture < len(self._frames):
            return self._frames[picture]
        if not 0 <= picture - FIRST_EMBEDDED < len(self._embedded):
            raise _damaged("it names a picture that it lacks")
        return decode_coefficients(self._embedded[picture - FIRST_EMBEDDED], frame, None, SECTION)


def _damaged(reason: str) -> DamagedFileError:
    return DamagedFileError(f"{PART} is damaged: {reason}")
