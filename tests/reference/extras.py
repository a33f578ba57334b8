"""The sections "Extras" and "Levels"."""

from .container import Fields, inflate
from .conventions import NewerError, TooLargeError, require

OWN_SIZE, PREMULTIPLIED = 0x01, 0x02
LENGTHS = {0x01: 8, 0x02: 1, 0x10: 2, 0x11: 2, 0x12: 1, 0x13: 1, 0x14: None}
LENGTHS |= {0x20: 4, 0x21: 4, 0x22: 32, 0x23: 1, 0x24: 24, 0x25: 8, 0x30: 17}
LENGTHS |= dict.fromkeys(range(0x31, 0x3C))


def read_extras(sections, picture, listed=b""):
    """The values by kind of the left view, and those of the right."""
    views = {}, {}
    for name in ("essentials", "extras"):
        absent = listed if name == "extras" else b""
        for kind, owner, value in read_items(
            unpack(sections[name]) if name in sections else absent
        ):
            require(owner in (1, 2, 3), "an item has no owner")
            require((kind < 0x10) == (name == "essentials"), "an item is in the wrong section")
            if kind in LENGTHS:
                require(value and LENGTHS[kind] in (None, len(value)), "an item's length is wrong")
                for side in (0, 1):
                    if owner & (1 << side):
                        views[side][kind] = value
            elif name == "essentials":
                raise NewerError("an unknown essential item")
    if any(OWN_SIZE in view for view in views):
        sizes = [Fields(view.get(OWN_SIZE, bytes(8))) for view in views]
        for side in (picture.width, picture.height):
            own = [size.number(4) for size in sizes]
            require(min(own) > 0 and max(own) == side, "the own sizes are wrong")
    if any(PREMULTIPLIED in view for view in views):
        require(picture.channels in (2, 4), "there is no alpha to multiply by")
    return views


def unpack(payload):
    fields = Fields(payload)
    size = fields.varint()
    if size > 2**26:
        raise TooLargeError("too many extras")
    return inflate(fields.read(), size).read()


def read_items(listed):
    stored, items = Fields(listed), []
    while stored.tell() < len(listed):
        require(len(items) < 512, "there are too many items")
        items.append((stored.number(1), stored.number(1), stored.take(stored.varint())))
    return items


def straight(view, white):
    """The channels of a view whose colours were multiplied by its alpha."""

    def divided(colour, alpha):
        return min((colour * white + max(alpha, 1) // 2) // max(alpha, 1), white)

    *colours, alpha = view
    rows = [zip(plane, alpha, strict=True) for plane in colours]
    return [*([list(map(divided, *both)) for both in plane] for plane in rows), alpha]


def read_levels(payload, channels, bit_depth):
    """The depth of the indices, and `tables[view][channel]`."""
    fields = Fields(payload)
    sharing, index_depth = fields.number(1), fields.number(1)
    if sharing > 3:
        raise NewerError("an unknown sharing of tables")
    for_channels, for_views = channels if sharing & 1 else 1, 2 if sharing & 2 else 1
    counts = [fields.varint() for _ in range(for_views * for_channels)]
    require(1 <= index_depth <= bit_depth, "the indices have a wrong depth")
    require(all(1 <= count <= 2**index_depth for count in counts), "a table has a wrong length")
    stored = inflate(fields.read(), 2 * sum(counts))
    numbers = zip(stored.take(sum(counts)), stored.take(sum(counts)), strict=True)
    tables = []
    for count in counts:
        table, level, gap = [], 0, 0
        for _ in range(count):
            high, low = next(numbers)
            number = 256 * high + low
            gap += -(number + 1) // 2 if number % 2 else number // 2
            level = (level + gap) % 2**16
            require(level < 2**bit_depth, "a level is too large")
            table.append(level)
        tables.append(table)
    return index_depth, [
        [tables[view % for_views * for_channels + c % for_channels] for c in range(channels)]
        for view in (0, 1)
    ]


def look_up(planes, tables):
    return [
        [[table[min(index, len(table) - 1)] for index in row] for row in plane]
        for plane, table in zip(planes, tables, strict=True)
    ]
