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

COPY, ALONE, REFERRING = range(3)


class Settings(NamedTuple):
    model: object
    most_levels: int
    filter_layers: list
    log_turns: int
    gate: int
    faint: int
    lane: int


class View(NamedTuple):
    channels: list
    step: Step | None
    scale_maps: dict


def decode(sections, picture):
    disparity = decode_map(sections, picture)
    decoder = RangeDecoder(sections["left"])
    settings = read_settings(decoder, picture.lossless)
    left = decode_view(decoder, picture, settings)
    decoder = RangeDecoder(sections["right"])

    def filtered(view, innovation=None, borrowed=None):
        """A view's channels after the post-filter, and their change."""
        if not settings.filter_layers:
            return view.channels, None
        change = decode_change(decoder, settings, view, innovation, borrowed)
        return each_sample(add, view.channels, change), change

    mode = decoder.bits(2)
    require(mode <= REFERRING, "the right view's mode is 3")
    if mode == COPY:
        views = [filtered(left)[0]] * 2
    elif mode == ALONE:
        right = decode_view(decoder, picture, settings)
        views = [filtered(left)[0], filtered(right)[0]]
    else:
        largest = 2 ** (picture.bit_depth if picture.lossless else 20)
        planes = compensate(left.channels, disparity)
        reference = [gained(plane, decoder.bits(6), largest) for plane in planes]
        coded = decode_view(decoder, picture, settings, reference)
        innovation = coded.channels
        right = coded._replace(
            channels=each_sample(lambda *two: limit(sum(two)), reference, innovation)
        )
        left_channels, change = filtered(left, [carry(plane, disparity) for plane in innovation])
        views = [
            left_channels,
            filtered(right, innovation, change and compensate(change, disparity))[0],
        ]
    return [samples_of(view, picture) for view in views]


def samples_of(view, picture):
    if not picture.lossless:
        return to_samples(view, picture.bit_depth, reversible=False)
    if len(view) == 3:
        view = [each_value(add, view[0], view[1]), view[0], each_value(add, view[0], view[2])]
    return uncentre(view, picture.bit_depth)


def read_settings(decoder, lossless):
    coder, levels, *lossy_tools = map(decoder.bits, (8, 3, 8, 2, 8, 6, 3))
    post, log_turns, gate, faint, lane = lossy_tools
    require(coder > 0 and levels > 0 and log_turns < 3, "a setting is out of range")
    require(not (lossless and any(lossy_tools)), "a lossless file uses a lossy tool")
    layers = post_filter(post) if post else []
    return Settings(
        CodingModel(coder), levels, layers, log_turns, gate, faint, 16 << lane if lane else 0
    )


def decode_view(decoder, picture, settings, reference=None):
    if picture.lossless:
        reference = reference and each_sample(lambda value: 256 * value, reference)
        coder = LearnedCoder(decoder, picture, settings, 256 << (picture.bit_depth - 1), reference)
        return View(
            each_sample(lambda value: limit(value >> 8), coder.decode()), None, coder.scale_maps
        )
    step = Step(decoder)
    reference = reference and each_sample(step.to_steps, reference)
    coder = LearnedCoder(decoder, picture, settings, step.peak, reference)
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
