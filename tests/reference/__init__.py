"""A plain, slow decoder of .sic files, written from bitstream/FORMAT.md.

It shows that the document suffices, so it shares no code with the product, and reads only the data
files that the document names. NumPy loads the models and multiplies their matrices; the rest is
lists of Python integers. Start reading at `decoder.py`.
"""

from .conventions import DamagedError, NewerError, TooLargeError
from .decoder import decode
from .jpeg_remainder import restore

__all__ = ["DamagedError", "NewerError", "TooLargeError", "decode", "restore"]
