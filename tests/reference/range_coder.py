"""The chapter "The range coder"."""

from .conventions import require

TOTAL = 2**24


def frequencies(counts):
    spare, total = TOTAL - len(counts), sum(counts)
    table = [1 + count * spare // total for count in counts]
    table[0] += TOTAL - sum(table)
    return table


class RangeDecoder:
    def __init__(self, stream):
        self.stream, self.position = stream, 0
        self.range = 2**64 - 1
        self.value = self.word() << 32 | self.word()

    def word(self):
        self.position += 4
        return int.from_bytes(self.stream[self.position - 4 : self.position].ljust(4, b"\0"), "big")

    def symbol(self, table):
        scale = self.range >> 24
        point = self.value // scale
        require(point < TOTAL, "a stream points outside every interval")
        symbol = below = 0
        while below + table[symbol] <= point:
            below += table[symbol]
            symbol += 1
        self.value -= scale * below
        self.range = scale * table[symbol]
        if self.range < 2**32:
            self.range <<= 32
            self.value = self.value << 32 | self.word()
        return symbol

    def fields(self, widths):
        numbers = [0] * len(widths)
        for shift in range(0, 32, 8):
            for index, width in enumerate(widths):
                if width > shift:
                    size = min(8, width - shift)
                    numbers[index] |= self.symbol([TOTAL >> size] * 2**size) << shift
        return numbers

    def numbers(self, count, width):
        """The document's `bits(count, width)`."""
        return self.fields([width] * count)

    def bits(self, width):
        return self.numbers(1, width)[0]
