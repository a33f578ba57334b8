"""The bytes of a frame's coefficients: its model, and a stream for each stripe."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sicfile.fields import Cursor, varint
from stereocodec.entropy.coder import Reader, Writer
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.jpeg.model.stripes import Stripe, code_stripe
from stereocodec.schemes.jpeg.model.weights import shipped_model
from stereocodec.schemes.jpeg.pixels import Plane
from stereocodec.schemes.jpeg.syntax.frame import Coefficients, Frame

_MOST_STRIPES = 64
_BLOCK_WORK = 4  # what a block of zeros takes, counted in coefficients that are not zero


class Effort(NamedTuple):
    """A model, which of its schedules to follow, and the work that gives a picture two stripes.

    Four times the work doubles the stripes. They cost bytes, since each learns the picture anew.
    """

    model: int
    pace: int
    work: int


EFFORTS = {
    "fast": Effort(1, 0, 50_000),
    "normal": Effort(2, 0, 200_000),
    "best": Effort(2, 1, 1_000_000),
}


def encode_coefficients(
    frame: Frame, coefficients: Coefficients, reference: list[Plane] | None, effort: str
) -> bytes:
    """`reference` has a plane for each component, on its whole grid of blocks."""
    number, pace, work = EFFORTS[effort]
    whole, model = Stripe(frame, coefficients, reference), shipped_model(number, pace)

    def write(span: tuple[int, int]) -> bytes:
        writer = Writer()
        code_stripe(writer, whole.rows(*span), model)
        return writer.finish()

    spans = list(pairwise(_borders(whole, work)))
    streams = parallel_map(write, spans)
    fields = [number, pace, len(spans) - 1]
    for (start, stop), stream in zip(spans[:-1], streams, strict=False):
        fields += [stop - start, len(stream)]
    return b"".join([*map(varint, fields), *streams])


def decode_coefficients(
    payload: bytes, frame: Frame, reference: list[Plane] | None, name: str
) -> Coefficients:
    """The inverse of `encode_coefficients`. `name` is the section that an error blames."""
    cursor = Cursor(payload, f"the section '{name}'")
    number, pace, cuts = cursor.varint(), cursor.varint(), cursor.varint()
    if number == 0 or cuts >= _MOST_STRIPES:
        raise cursor.damaged("it names no model, or has too many stripes")
    model = shipped_model(number, pace)
    borders, lengths = [0], []
    for _ in range(cuts):
        borders.append(borders[-1] + cursor.varint())
        lengths.append(cursor.varint())
    spans = list(pairwise([*borders, frame.grid[0]]))
    if any(start >= stop for start, stop in spans):
        raise cursor.damaged("its stripes do not fit the picture")
    streams = [*map(cursor.take, lengths), cursor.rest()]
    coefficients = tuple(np.zeros((*shape, 64), np.int16) for shape in frame.shapes)
    whole = Stripe(frame, coefficients, reference)
    parallel_map(
        lambda index: code_stripe(Reader(streams[index], name), whole.rows(*spans[index]), model),
        range(len(spans)),
    )
    return coefficients


def _borders(whole: Stripe, least_work: int) -> list[int]:
    """The rows of MCUs between stripes of equal work, whose number is a power of two."""
    rows = whole.frame.grid[0]
    work = np.zeros(rows, np.int64)
    for blocks in whole.coefficients:
        work += [np.count_nonzero(row) for row in blocks.reshape(rows, -1)]
        work += _BLOCK_WORK * blocks.size // (64 * rows)
    sums = work.cumsum()
    count = min(1 << (int(sums[-1] // least_work).bit_length() + 1) // 2, _MOST_STRIPES)
    inner = np.searchsorted(sums, sums[-1] * np.arange(1, count) // count)
    return sorted({0, *inner.tolist(), rows})
