"""The section "Skeletons"."""

import re
from typing import NamedTuple

from .container import Fields
from .conventions import places, require
from .jpeg_frames import ZIGZAG, Component, Frame, checked

TYPICAL = bytes.fromhex(
    "0000010501010101010100000000000000000102030405060708090A0B100002010303020403050504040000"
    "017D01020300041105122131410613516107227114328191A1082342B1C11552D1F02433627282090A161718"
    "191A25262728292A3435363738393A434445464748494A535455565758595A636465666768696A7374757677"
    "78797A838485868788898A92939495969798999AA2A3A4A5A6A7A8A9AAB2B3B4B5B6B7B8B9BAC2C3C4C5C6C7"
    "C8C9CAD2D3D4D5D6D7D8D9DAE1E2E3E4E5E6E7E8E9EAF1F2F3F4F5F6F7F8F9FA010003010101010101010101"
    "0000000000000102030405060708090A0B110002010204040304070504040001027700010203110405213106"
    "1241510761711322328108144291A1B1C109233352F0156272D10A162434E125F11718191A262728292A3536"
    "3738393A434445464748494A535455565758595A636465666768696A737475767778797A8283848586878889"
    "8A92939495969798999AA2A3A4A5A6A7A8A9AAB2B3B4B5B6B7B8B9BAC2C3C4C5C6C7C8C9CAD2D3D4D5D6D7D8"
    "D9DAE2E3E4E5E6E7E8E9EAF2F3F4F5F6F7F8F9FA"
)
MARKER, RESTART = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]"), re.compile(rb"\xff[\xd0-\xd7]")


class Scan(NamedTuple):
    """`tables` has the codes for DC and for AC of each of its components, by that one's index."""

    tables: dict
    interval: int
    first: int
    last: int
    shift: int
    refining: bool
    start: int
    stop: int


def huffman_tables(payload):
    """Each table by its number, as the bits of each symbol."""
    fields, tables = Fields(payload), {}
    while fields.tell() < len(payload):
        number, counts, codes, code = fields.number(1), fields.take(16), {}, 0
        for length, count in enumerate(counts, 1):
            for symbol in fields.take(count):
                codes.setdefault(symbol, format(code, f"0{length}b"))
                code += 1
            code *= 2
        tables[number] = codes
    return tables


def segments(skeleton):
    """The marker and payload of each, and where the bytes between it and the next marker lie."""
    require(skeleton.startswith(b"\xff\xd8"), "a skeleton starts otherwise")
    found = MARKER.search(skeleton, 2)
    while found and found[0][1] not in (0xD8, 0xD9):
        marker, fields = found[0][1], Fields(skeleton[found.end() :])
        payload = fields.take(max(fields.number(2), 2) - 2)
        start = found.end() + fields.tell()
        found = MARKER.search(skeleton, start)
        yield marker, payload, start, found.start() if found else len(skeleton)


def outline(skeleton):
    """The frame and the scans."""
    header, progressive, scans, interval = None, False, [], 0
    huffman, steps, in_use = huffman_tables(TYPICAL), {}, {}
    for marker, payload, start, stop in segments(skeleton):
        fields = Fields(payload)
        require(marker not in b"\xc3\xc5\xc6\xc7\xc9\xca\xcb\xcd\xce\xcf", "another process")
        if marker in (0xC0, 0xC1, 0xC2):
            require(not header and fields.number(1) == 8, "a second frame, or other than 8 bits")
            height, width, progressive = fields.number(2), fields.number(2), marker == 0xC2
            header = [fields.take(3) for _ in range(fields.number(1))]
        elif marker == 0xC4:
            huffman |= huffman_tables(payload)
        elif marker == 0xDD:
            interval = fields.number(2)
        while marker == 0xDB and fields.tell() < len(payload):
            wide, number = divmod(fields.number(1), 16)
            read = {place: fields.number(2 if wide else 1) for place in ZIGZAG}
            steps[number] = [read[place] for place in range(64)]
        if marker == 0xDA:
            tables = {}
            for name, numbers in [fields.take(2) for _ in range(fields.number(1))]:
                free = [
                    i for i, row in enumerate(header or []) if row[0] == name and i not in tables
                ]
                require(free and header[free[0]][2] in steps, "a component is unknown")
                in_use.setdefault(free[0], steps[header[free[0]][2]])
                tables[free[0]] = huffman.get(numbers // 16, {}), huffman.get(16 + numbers % 16, {})
            first, last, bits = fields.take(3) if progressive else (0, 63, 0)
            is_band = (first, last) == (0, 0) or (len(tables) == 1 and 1 <= first <= last <= 63)
            require(tables and bits % 16 <= 13 and (is_band or not progressive), "an invalid scan")
            scans.append(Scan(tables, interval, first, last, bits % 16, bits > 15, start, stop))
    require(header and len(in_use) == len(header) in (1, 3), "a component has no scan")
    factors = [row[1] for row in header] if len(header) == 3 else [0x11]
    components = [Component(both % 16, both // 16, in_use[i]) for i, both in enumerate(factors)]
    return checked(Frame(height, width, components)), scans


def mcus(frame, scan):
    """The component, row and column of each block of each MCU."""
    if len(scan.tables) == 1:
        (index,) = scan.tables
        sides = [-(-frame[axis] // (8 * frame.subsampling(index)[axis])) for axis in (0, 1)]
        return [[(index, y, x)] for y, x in places(*sides)]
    return [
        [
            (index, row * frame.components[index][0] + y, column * frame.components[index][1] + x)
            for index in scan.tables
            for y, x in places(*frame.components[index][:2])
        ]
        for row, column in places(*frame.grid)
    ]


def refill(skeleton, coefficients, habits):
    """The JPEG. `habits` has each that is not 0, by the number of its block."""
    (frame, scans), jpeg, position, count = outline(skeleton), b"", 0, 0
    for scan in scans:
        jpeg += skeleton[position : scan.start]
        remains, units, position = skeleton[scan.start : scan.stop], mcus(frame, scan), scan.stop
        step = scan.interval or len(units)
        for start in range(0, len(units), step):
            blocks = []
            for index, y, x in [place for unit in units[start : start + step] for place in unit]:
                block = [coefficients[index][y][x][place] for place in ZIGZAG]
                blocks.append((index, block, habits.get(count, 0)))
                count += 1
            require(remains, "the remains end too soon")
            interval = Interval(scan, blocks)
            interval.put(~remains[0], -len(interval.bits) % 8)
            codes = int("0" + interval.bits, 2).to_bytes(len(interval.bits) // 8)
            restart = RESTART.search(remains, 1)
            require(restart or start + step >= len(units), "a restart marker is absent")
            end = restart.end() if start + step < len(units) else len(remains)
            jpeg += codes.replace(b"\xff", b"\xff\0") + remains[1:end]
            remains = remains[end:]
    return jpeg + skeleton[position:]


class Interval:
    """The `bits` of one restart interval, as text."""

    def __init__(self, scan, blocks):
        self.scan, self.bits = scan, ""
        previous, ended = [0, 0, 0], 0
        for i, (component, block, habit) in enumerate(blocks):
            self.dc, self.ac = scan.tables[component]
            if scan.first == 0 and scan.refining:
                self.put(block[0] >> scan.shift, 1)
            elif scan.first == 0:
                self.number(self.dc, 0, (block[0] >> scan.shift) - previous[component])
                previous[component] = block[0] >> scan.shift
            start = max(scan.first, 1)
            if scan.last and not ended:
                start = self.band(block, habit)
                if start <= scan.last:
                    ended = self.end(blocks[i + 1 :] if scan.first else [])
            if ended and scan.refining:
                self.correct(block, start, scan.last + 1)
            ended = max(ended - 1, 0)

    def put(self, value, count):
        self.bits += "".join(str(value >> bit & 1) for bit in reversed(range(count)))

    def number(self, codes, zeros, value):
        size = abs(value).bit_length()
        self.bits += codes.get(16 * zeros + size, "")
        self.put(value - (value < 0), size)

    def appearing(self, block):
        band = range(max(self.scan.first, 1), self.scan.last + 1)
        magnitudes = {k: abs(block[k]) >> self.scan.shift for k in band}
        return [k for k in band if (magnitudes[k] == 1 if self.scan.refining else magnitudes[k])]

    def correct(self, block, start, stop):
        for k in range(start, stop):
            if abs(block[k]) >> self.scan.shift > 1:
                self.put(abs(block[k]) >> self.scan.shift, 1)

    def band(self, block, habit):
        start, zeros, new = max(self.scan.first, 1), 0, self.appearing(block)
        for k in range(start, max(new, default=0) + 1):
            magnitude = abs(block[k]) >> self.scan.shift
            if k in new:
                self.number(self.ac, zeros, magnitude if block[k] > 0 else -magnitude)
            elif magnitude == 0 and zeros == 15:
                self.bits += self.ac.get(0xF0, "")
            else:
                zeros += magnitude == 0
                continue
            if self.scan.refining:
                self.correct(block, start, k)
            start, zeros = k + 1, 0
        for _ in range(0 if self.scan.refining else habit // 2):
            self.bits += self.ac.get(0xF0, "")
            start += 16
        return start

    def end(self, later_blocks):
        longest = 2 ** (max([n for n in range(15) if 16 * n in self.ac], default=0) + 1) - 1
        ended = 1
        for _, later, its_habit in later_blocks[: longest - 1]:
            if its_habit or self.appearing(later):
                break
            ended += 1
        self.bits += self.ac.get(16 * (ended.bit_length() - 1), "")
        self.put(ended, ended.bit_length() - 1)
        return ended
