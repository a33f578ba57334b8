"""The bytes of a frame's coefficients: its model, its layers, and a stream for each stripe."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sicfile.errors import needs_upgrade
from sicfile.fields import Cursor, varint
from stereocodec.entropy.coder import Reader, Writer
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.jpeg.model.resaving import Steps, earlier_frame, earlier_steps, requantised
from stereocodec.schemes.jpeg.model.stripes import Stripe, code_stripe, usual_steps
from stereocodec.schemes.jpeg.model.weights import BlockModel, shipped_model
from stereocodec.schemes.jpeg.pixels import Plane
from stereocodec.schemes.jpeg.syntax.frame import LARGEST_COEFFICIENT, DctBlocks, Frame

_MOST_STRIPES = 64
_BLOCK_WORK = 4  # what a block of zeros takes, counted in coefficients that are not zero
_FIRST_WITH_LAYERS = 3  # of the models
_TRIAL_PIXELS = 250_000


class Coding(NamedTuple):
    """A model, which of its schedules to follow, and the work that gives a picture two stripes.

    Four times the work doubles the stripes. They cost bytes, since each learns the picture anew.
    """

    model: int
    pace: int
    work: int


CODINGS = {
    "fast": Coding(3, 0, 50_000),
    "normal": Coding(4, 0, 200_000),
    "best": Coding(4, 1, 1_000_000),
}
"""For each effort."""


def encode_coefficients(
    frame: Frame, coefficients: DctBlocks, reference: list[Plane] | None, effort: str
) -> bytes:
    """`reference` has a plane for each component, on its whole grid of blocks."""
    whole, coding = Stripe(frame, coefficients, reference), CODINGS[effort]
    steps = earlier_steps(frame, coefficients)
    if steps is None:
        return _payload(whole, None, coding)
    # A drawing's values can have gaps too, so the rows in the middle are tried both ways.
    rows = frame.grid[0]
    margin = max(rows - rows * _TRIAL_PIXELS // frame.area - 1, 0) // 2
    trials = [_payload(whole.rows(margin, rows - margin), each, coding) for each in (None, steps)]
    if margin == 0:
        return min(trials, key=len)
    return _payload(whole, steps if len(trials[1]) < len(trials[0]) else None, coding)


def decode_coefficients(
    payload: bytes, frame: Frame, reference: list[Plane] | None, name: str
) -> DctBlocks:
    """The inverse of `encode_coefficients`. `name` is the section that an error blames."""
    part = f"the section '{name}'"
    cursor = Cursor(payload, part)
    number, pace = cursor.varint(), cursor.varint()
    if number == 0:
        raise cursor.damaged("it names no model")
    model = shipped_model(number, pace)
    layers = cursor.varint() if number >= _FIRST_WITH_LAYERS else 1
    if layers == 1:
        return _read_layer(cursor, frame, reference, model, name)
    if layers != 2:
        raise needs_upgrade(f"{layers} layers of coefficients")
    steps = np.array([list(cursor.take(64)) for _ in frame.components], np.int32)
    if not steps.all():
        raise cursor.damaged("an earlier step is 0")
    first = Cursor(cursor.take(cursor.varint()), part)
    earlier = _read_layer(first, earlier_frame(frame, steps), reference, model, name)
    rest = _read_layer(cursor, frame, None, model, name)
    for blocks, coarse, old, component in zip(rest, earlier, steps, frame.components, strict=True):
        sums = blocks + requantised(coarse, old, usual_steps(component))
        if abs(sums).max() > LARGEST_COEFFICIENT:
            raise cursor.damaged("a coefficient is too large")
        blocks[:] = sums
    return rest


def _payload(whole: Stripe, steps: Steps | None, coding: Coding) -> bytes:
    head = varint(coding.model) + varint(coding.pace)
    if steps is None:
        return head + varint(1) + _write_layer(whole, coding)
    earlier, rest = [], []
    for blocks, old, own in zip(whole.coefficients, steps, whole.frame.components, strict=True):
        new = usual_steps(own)
        earlier.append(requantised(blocks, new, old).astype(np.int16))
        rest.append((blocks - requantised(earlier[-1], old, new)).astype(np.int16))
    layers = (
        Stripe(earlier_frame(whole.frame, steps), tuple(earlier), whole.reference),
        Stripe(whole.frame, tuple(rest), None),
    )
    first, second = (_write_layer(layer, coding) for layer in layers)
    return head + varint(2) + steps.astype(np.uint8).tobytes() + varint(len(first)) + first + second


def _write_layer(whole: Stripe, coding: Coding) -> bytes:
    model = shipped_model(coding.model, coding.pace)

    def write(span: tuple[int, int]) -> bytes:
        writer = Writer()
        code_stripe(writer, whole.rows(*span), model)
        return writer.finish()

    spans = list(pairwise(_borders(whole, coding.work)))
    streams = parallel_map(write, spans)
    fields = [len(spans) - 1]
    for (start, stop), stream in zip(spans[:-1], streams, strict=False):
        fields += [stop - start, len(stream)]
    return b"".join([*map(varint, fields), *streams])


def _read_layer(
    cursor: Cursor, frame: Frame, reference: list[Plane] | None, model: BlockModel, name: str
) -> DctBlocks:
    if (cuts := cursor.varint()) >= _MOST_STRIPES:
        raise cursor.damaged("it has too many stripes")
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
