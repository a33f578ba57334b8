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
        self.refill()
        return symbol

    def refill(self):
        if self.range < 2**32:
            self.range <<= 32
            self.value = self.value << 32 | self.word()

    def plain(self, size):
        """`symbol` for a table of 2**size equal frequencies, which may be too long to write out."""
        self.range = (self.range >> 24) * (TOTAL >> size)
        symbol, self.value = divmod(self.value, self.range)
        require(symbol < 2**size, "a stream points outside every interval")
        self.refill()
        return symbol

    def fields(self, widths, at_a_time=16):
        numbers = [0] * len(widths)
        for shift in range(0, 32, at_a_time):
            for index, width in enumerate(widths):
                if width > shift:
                    numbers[index] |= self.plain(min(at_a_time, width - shift)) << shift
        return numbers

    def numbers(self, count, width):
        """The document's `bits(count, width)`."""
        return self.fields([width] * count, 8)

    def bits(self, width):
        return self.numbers(1, width)[0]
