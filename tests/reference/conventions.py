"""The chapter "Conventions". A plane is a list of rows, and a view is a list of planes."""

import operator
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
PHASES = [(0, 0), (1, 1), (0, 1), (1, 0)]


class DamagedError(Exception):
    """A checksum is wrong, or a rule of the format is broken."""


class NewerError(Exception):
    """The file uses a version or a code that the format does not define."""


class TooLargeError(Exception):
    """The file exceeds a limit."""


def require(condition, rule):
    if not condition:
        raise DamagedError(rule)


def clamp(value, low, high):
    return low if value < low else high if value > high else value


def sign(value):
    return (value > 0) - (value < 0)


def dot(first, second):
    return sum(map(operator.mul, first, second))


def nearest(line, index):
    return line[clamp(index, 0, len(line) - 1)]


def zeros(height, width):
    return [[0] * width for _ in range(height)]


def places(height, width, top=0, left=0, stride=1):
    """Every (y, x) in raster order, or with a stride of 2 those of one phase."""
    return [(y, x) for y in range(top, height, stride) for x in range(left, width, stride)]


def each_value(function, *planes):
    """The plane of `function` of the values that the planes have at each place."""
    return [list(map(function, *rows)) for rows in zip(*planes, strict=True)]


def each_sample(function, *views):
    return [each_value(function, *planes) for planes in zip(*views, strict=True)]
