"""Between the bytes of a JPEG (ITU-T T.81) and its coefficients. FORMAT.md: "Skeletons"."""

from stereocodec.schemes.jpeg.syntax.frame import Frame, UnsupportedJpegError
from stereocodec.schemes.jpeg.syntax.stream import Parsed, parse, stray_bytes, write

__all__ = ["Frame", "Parsed", "UnsupportedJpegError", "parse", "stray_bytes", "write"]
