"""The chapter "The scheme `jpeg`": from the sections to the coefficients and the views."""

from .compensation import compensate_samples
from .container import Fields
from .conventions import NewerError, clamp, nearest, require
from .jpeg_frames import Component, Frame, divide, origin, read_frames, turned, turned_back, whole
from .jpeg_model import decode_coefficients
from .jpeg_pixels import check_size, pixels, planes, view
from .map_leaves import Node
from .map_vectors import decode_map


def decode(sections, picture):
    frames, split, coefficients = decode_frames(sections, picture)
    stored = list(map(pixels, frames, coefficients))
    return [view(frames[-side], stored[-side], split, side, picture) for side in (0, 1)]


def preview(sections, picture):
    """Its planes."""
    fields = Fields(sections["preview"])
    width, height, step = fields.varint(), fields.varint(), fields.varint()
    require(all(1 <= each <= 1024 for each in (width, height, step)), "a field is out of range")
    factors = (2, 1, 1) if picture.coded_channels == 3 else (1,)
    frame = Frame(height, width, [Component(each, each, [step] * 64) for each in factors])
    return pixels(frame, decode_coefficients(fields.read(), frame, None))


def decode_frames(sections, picture):
    frames, split = read_frames(sections["frames"])
    require(picture.lossless and picture.bit_depth == 8, "the header does not suit the scheme")
    most = max(len(frame.components) for frame in frames)
    require(picture.coded_channels == most, "the channels are not those of the frames")
    for frame in frames:
        check_size(frame, split, picture)
    origins = [origin(frames[-side], split, side) for side in (0, 1)]
    shift = [left - right for left, right in zip(*origins, strict=True)]
    if not split:
        return frames, split, decode_parts(sections, picture, *map(whole, frames), shift)
    axis, left_first, parts = divide(frames[0], split)
    first, second = decode_parts(sections, picture, *parts, shift)[:: 1 if left_first else -1]
    if not (first and second):
        return frames, split, [first or second]
    joined = [
        [a + b for a, b in zip(before, after, strict=True)] if axis else before + after
        for before, after in zip(first, second, strict=True)
    ]
    return frames, split, [joined]


def decode_parts(sections, picture, left_part, right_part, shift):
    """An empty part has None."""
    left = decode_coefficients(sections["left"], left_part, None)
    fields = Fields(sections["right"])
    mode = fields.number(1)
    if mode > 5:
        raise NewerError("an unknown mode")
    if not right_part.area:
        require(mode == 0, "an empty part has another mode than 0")
        return [left, None]
    if mode == 1:
        require(left_part.shapes == right_part.shapes, "a copy has another shape")
        return [left, left]
    moved = None
    if mode >= 2:
        height, width = (side >> (mode - 2) for side in right_part.upright(right_part[:2]))
        disparity = decode_map(sections, picture._replace(height=height, width=width))
        given = [turned(plane, left_part.turn) for plane in planes(left_part, left)]
        moved = [
            reference(given, left_part, right_part, shift, index, disparity, (height, width))
            for index in range(len(right_part.components))
        ]
    return [left, decode_coefficients(fields.read(), right_part, moved)]


def reference(given, left_part, right_part, shift, index, disparity, old):
    new = height, width = [8 * side for side in right_part.upright(right_part.shapes[index])]
    plane = [[128] * width] * height
    if index < len(given):
        left, right = (part.upright(part.subsampling(index)) for part in (left_part, right_part))
        rows = [nearest(given[index], (y * right[0] + shift[0]) // left[0]) for y in range(height)]
        plane = [
            [nearest(row, (x * right[1] + shift[1]) // left[1]) for x in range(width)]
            for row in rows
        ]
    leaves = []
    for leaf in disparity.leaves:
        top, h, dy = scaled(leaf.top, leaf.h, leaf.vector[0], old[0], new[0])
        left, w, dx = scaled(leaf.left, leaf.w, leaf.vector[1], old[1], new[1])
        if h and w:
            leaves.append(Node(top, left, h, w, vector=(dy, dx)))
    (moved,) = compensate_samples([plane], disparity._replace(leaves=leaves), 255)
    return turned_back(moved, right_part.turn)


def scaled(start, length, vector, old, new):
    first, stop = start * new // old, min(start + length, old) * new // old
    return first, stop - first, clamp((2 * vector * new + old) // (2 * old), -262136, 262136)
