"""The section "Compensation" of the chapter "Disparity maps"."""

from .conventions import clamp, dot, each_sample, each_value, nearest, zeros

PLAIN_FILTERS = [
    [0, 0, 0, 128, 0, 0, 0, 0],
    [0, 1, -5, 116, 20, -5, 1, 0],
    [0, 2, -10, 104, 40, -10, 2, 0],
    [0, 3, -15, 92, 60, -15, 3, 0],
    [0, 4, -20, 80, 80, -20, 4, 0],
]
OVERLAP_FILTERS = [
    [0, 0, 0, 128, 0, 0, 0, 0],
    [-1, 4, -11, 125, 15, -6, 2, 0],
    [-2, 7, -19, 114, 36, -12, 5, -1],
    [-2, 8, -22, 98, 58, -17, 7, -2],
    [-2, 8, -21, 79, 79, -21, 8, -2],
]
RAMP = [1, 3, 6, 9, 13, 18, 23, 29, 35, 41, 46, 51, 55, 58, 61, 63]


def compensate(view, disparity):
    return [compensate_plane(plane, disparity) for plane in view]


def compensate_samples(samples, disparity, white):
    return each_sample(lambda value: clamp(value, 0, white), compensate(samples, disparity))


def compensate_plane(plane, disparity):
    height, width = len(plane), len(plane[0])
    filters, ramp = (OVERLAP_FILTERS, RAMP) if disparity.overlap else (PLAIN_FILTERS, [])
    totals = zeros(height, width)
    for leaf in disparity.leaves:
        rows, columns = (
            window(leaf.top, leaf.h, height, ramp),
            window(leaf.left, leaf.w, width, ramp),
        )
        (dy, dx), top, bottom = leaf.vector, min(rows), max(rows)
        reached = range(top + (dy >> 3) - 3, bottom + (dy >> 3) + 5)
        along = [displace(nearest(plane, y), columns, dx, filters) for y in reached]
        for (x, across), line in zip(columns.items(), zip(*along, strict=True), strict=True):
            values = displace(line, range(3, 3 + len(rows)), dy & 7, filters)
            for (y, down), value in zip(rows.items(), values, strict=True):
                totals[y][x] += down * across * value
    return each_value(lambda total: (total + 2048) >> 12, totals)


def displace(line, span, eighths, filters):
    """The line's values at some eighths past each of the consecutive places of `span`."""
    whole, fraction = divmod(eighths, 8)
    taps = filters[fraction] if fraction <= 4 else filters[8 - fraction][::-1]
    values = [nearest(line, i + whole) for i in range(min(span) - 3, max(span) + 5)]
    return [(dot(taps, values[i : i + 8]) + 64) >> 7 for i in range(len(span))]


def window(start, size, length, ramp):
    """A leaf's weight along one axis, at each place that it reaches."""
    reach = len(ramp) // 2

    def rise(place, edge):
        if edge == 0 or edge >= length:
            return 64 if edge == 0 else 0
        index = place - edge + reach
        return 0 if index < 0 else ramp[index] if index < len(ramp) else 64

    span = range(max(start - reach, 0), min(start + size + reach, length))
    return {place: rise(place, start) - rise(place, start + size) for place in span}
