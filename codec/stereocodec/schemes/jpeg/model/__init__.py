"""A JPEG's coefficients as bytes, by a model that learns from them as it goes.

FORMAT.md: "The coefficients of a JPEG".
"""

from stereocodec.schemes.jpeg.model.payload import decode_coefficients, encode_coefficients

__all__ = ["decode_coefficients", "encode_coefficients"]
