"""The section "Steps" of the chapter "The scheme `predictive`"."""

from .conventions import clamp, require


def limit(value, largest=2**21 - 1):
    return clamp(value, -largest, largest)


def amplify(value, factor, shift, largest=2**21 - 1):
    return limit((value * factor + (1 << shift >> 1)) >> shift, largest)


class Step:
    def __init__(self, decoder):
        code = decoder.bits(13)
        require(code < 4864, "the step is too large")
        self.size = (256 + code % 256) << (code // 256)
        self.peak = 2**32 // self.size

    def to_steps(self, value):
        return (value * (2**41 // self.size) + 2**27) >> 28

    def from_steps(self, value):
        return amplify(value, self.size, 13)
