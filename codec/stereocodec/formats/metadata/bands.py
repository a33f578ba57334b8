"""What a picture's channels mean, in TIFF's terms: a fourth may be alpha, or infrared."""

from typing import NamedTuple

from sicfile.extras import Extra, Extras
from stereocodec.formats.frame import Frame

WHITE_IS_ZERO, BLACK_IS_ZERO, RGB = 0, 1, 2
UNSPECIFIED, PREMULTIPLIED_ALPHA, PLAIN_ALPHA = 0, 1, 2


class Bands(NamedTuple):
    """How the first channel or three are shown, and the meaning of each further one."""

    photometric: int
    further: tuple[int, ...]

    @property
    def colours(self) -> int:
        return 3 if self.photometric == RGB else 1

    def fit(self, frame: Frame) -> bool:
        is_known = max((self.photometric, *self.further)) <= 2
        return is_known and self.colours + len(self.further) == frame.channels


def usual(frame: Frame) -> Bands:
    return Bands(BLACK_IS_ZERO if frame.is_grey else RGB, (PLAIN_ALPHA,) * frame.has_alpha)


def noted(frame: Frame, bands: Bands) -> Frame:
    """A frame as its file stores it, with what the file says of its channels."""
    if bands == usual(frame) or not bands.fit(frame):
        return frame
    items: Extras = {
        Extra.BANDS: bytes([bands.photometric, *bands.further]),
        Extra.PREMULTIPLIED: b"\1" if bands.further == (PREMULTIPLIED_ALPHA,) else b"",
    }
    return frame.noting(items)


def of(frame: Frame) -> Bands:
    """What the source said, unless the frame has other channels by now."""
    item = frame.extra(Extra.BANDS)
    stated = Bands(item[0], tuple(item[1:])) if item else usual(frame)
    return stated if stated.fit(frame) else usual(frame)


def are_colour_and_alpha(frame: Frame) -> bool:
    return of(frame).further in ((), (PREMULTIPLIED_ALPHA,), (PLAIN_ALPHA,))
