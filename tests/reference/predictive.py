"""The chapter "The scheme `predictive`"."""

from operator import add
from typing import NamedTuple

from .colour import to_samples, uncentre
from .compensation import compensate
from .conventions import each_sample, each_value, require, zeros
from .filtering import decode_change
from .learned import LearnedCoder
from .map_vectors import decode_map
from .models import CodingModel, post_filter
from .range_coder import RangeDecoder
from .steps import Step, amplify, limit
from .tuning import from_xyb, read_tuning

COPY, ALONE, REFERRING = range(3)


class StreamHeader(NamedTuple):
    model: object
    most_levels: int
    filter_layers: list
    log_symmetries: int
    gate_threshold: int
    skipped_scales: int
    segment: int


class View(NamedTuple):
    channels: list
    step: Step | None
    scale_maps: dict


def decode(sections, picture):
    disparity = decode_map(sections, picture)
    decoder = RangeDecoder(sections["left"])
    header = read_header(decoder, picture.lossless)
    tuning = read_tuning(sections, picture)
    left = decode_view(decoder, picture, header, tuning.left)
    decoder = RangeDecoder(sections["right"])

    def filtered(view, innovation=None, borrowed=None):
        """A view's channels after the post-filter, and their change."""
        if not header.filter_layers:
            return view.channels, None
        change = decode_change(decoder, header, view, innovation, borrowed)
        return each_sample(add, view.channels, change), change

    mode = decoder.bits(2)
    require(mode <= REFERRING, "the right view's mode is 3")
    if mode == COPY:
        views = [filtered(left)[0]] * 2
    elif mode == ALONE:
        right = decode_view(decoder, picture, header, tuning.right)
        views = [filtered(left)[0], filtered(right)[0]]
    else:
        largest = 2 ** (picture.bit_depth if picture.lossless else 20)
        planes = compensate(left.channels, disparity)
        reference = [gained(plane, decoder.bits(6), largest) for plane in planes]
        coded = decode_view(decoder, picture, header, tuning.right, reference)
        innovation = coded.channels
        right = coded._replace(
            channels=each_sample(lambda *two: limit(sum(two)), reference, innovation)
        )
        left_channels, change = filtered(left, [carry(plane, disparity) for plane in innovation])
        views = [
            left_channels,
            filtered(right, innovation, change and compensate(change, disparity))[0],
        ]
    return [samples_of(view, picture, tuning.space) for view in views]


def samples_of(view, picture, space):
    if space:
        return from_xyb(view, picture.bit_depth, linear=space == 2)
    if not picture.lossless:
        return to_samples(view, picture.bit_depth, reversible=False)
    if len(view) == 3:
        view = [each_value(add, view[0], view[1]), view[0], each_value(add, view[0], view[2])]
    return uncentre(view, picture.bit_depth)


def read_header(decoder, lossless):
    coder, levels, *lossy_tools = map(decoder.bits, (8, 3, 8, 2, 8, 6, 3))
    post, log_symmetries, gate, skipped_scales, segment = lossy_tools
    require(coder > 0 and levels > 0 and log_symmetries < 3, "a field is out of range")
    require(not (lossless and any(lossy_tools)), "a lossless file uses a lossy tool")
    layers = post_filter(post) if post else []
    return StreamHeader(
        CodingModel(coder),
        levels,
        layers,
        log_symmetries,
        gate,
        skipped_scales,
        16 << segment if segment else 0,
    )


def decode_view(decoder, picture, header, curves, reference=None):
    if picture.lossless:
        reference = reference and each_sample(lambda value: 256 * value, reference)
        coder = LearnedCoder(decoder, picture, header, 256 << (picture.bit_depth - 1), reference)
        return View(
            each_sample(lambda value: limit(value >> 8), coder.decode()), None, coder.scale_maps
        )
    step = Step(decoder)
    reference = reference and each_sample(step.to_steps, reference)
    coder = LearnedCoder(decoder, picture, header, step.peak, reference, curves)
    return View(each_sample(step.from_steps, coder.decode()), step, coder.scale_maps)


def gained(plane, gain, largest):
    return each_value(lambda value: amplify(value, gain, 4, largest), plane)


def carry(plane, disparity):
    height, width = len(plane), len(plane[0])
    carried = zeros(height, width)
    for leaf in disparity.leaves:
        dy, dx = [(component + 4) >> 3 for component in leaf.vector]
        for y, x in leaf.pixels(height, width):
            if 0 <= y + dy < height and 0 <= x + dx < width:
                carried[y + dy][x + dx] = plane[y][x]
    return carried
