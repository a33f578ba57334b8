"""The section "The canvas" of the chapter "The learned coder", and what a network reads from it."""

from .conventions import clamp, dot, nearest, places, zeros
from .models import held, log2

LOW, HL, LH, HH, RESIDUAL, ENERGY, PARENT_ENERGY, BRIGHTNESS, REFERENCE_LOW = range(9)
MARGIN = 4
LARGEST = 2**29 - 1


class Canvas:
    """`sheets[channel][sheet][y][x]`. Both margins follow the values, for negative indices."""

    def __init__(self, channels, height, width):
        self.height, self.width = height, width
        self.sheets = [[self.blank() for _ in range(12)] for _ in range(channels)]

    def blank(self):
        return zeros(self.height + 2 * MARGIN, self.width + 2 * MARGIN)

    def lay(self, channel, sheet, plane):
        for target, row in zip(self.sheets[channel][sheet], plane, strict=False):
            target[: len(row)] = row

    def lay_extended(self, channel, sheet, plane):
        for y, x in places(self.height + MARGIN, self.width + MARGIN, -MARGIN, -MARGIN):
            self.sheets[channel][sheet][y][x] = nearest(nearest(plane, y), x)

    def inherit_energy(self, coarser):
        for own, parent in zip(self.sheets, coarser.sheets, strict=True):
            for y, x in places(self.height, self.width):
                energy, older = (
                    parent[ENERGY][y >> 1][x >> 1],
                    parent[PARENT_ENERGY][y >> 1][x >> 1],
                )
                own[PARENT_ENERGY][y][x] = (energy >> 1) + (older >> 2)

    def brighten(self, white):
        sheets = self.sheets[0]
        for y, x in places(self.height, self.width):
            total = sheets[LOW][y][x] + sheets[REFERENCE_LOW][y][x]
            sheets[BRIGHTNESS][y][x] = held(256 * total // white)

    def bind(self, taps, channel):
        """The taps, with the sheet itself in place of each one's source and sheet number."""
        sources = [self.sheets[channel], self.sheets[0], self.sheets[max(channel - 1, 0)]]
        return [(sources[source][sheet], *rest) for source, sheet, *rest in taps]

    def record(self, channel, band, y, x, mean, residual):
        sheets = self.sheets[channel]
        sheets[HL + band][y][x] = clamp(mean + residual, -LARGEST, LARGEST)
        sheets[RESIDUAL][y][x] = clamp(residual, -LARGEST, LARGEST)
        if share := min(abs(residual), 2**24) >> 6:
            for dy, dx in places(3, 3, -2, -2):
                sheets[ENERGY][y + dy][x + dx] += share * (4 >> abs(dy)) * (4 >> abs(dx))

    def subband(self, channel, band, height, width):
        rows = self.sheets[channel][HL + band][:height]
        return [row[:width] for row in rows]


def gate_sum(taps, y, x):
    return sum(weight * abs(sheet[y + dy][x + dx]) for sheet, dy, dx, weight in taps)


def measure(network, taps, y, x, step):
    """A place's activity, and its network's inputs up to the one before the brightness."""
    values, sums = [], [0] * len(network.group_weights)
    for sheet, dy, dx, centred, group, weight in taps:
        value = clamp(sheet[y + dy][x + dx] - (sheet[y][x] if centred else 0), 1 - 2**23, 2**23 - 1)
        values.append(value)
        sums[group] += abs(value) * weight >> 8

    floor = step >> 3
    activity = floor + (dot(sums, network.group_weights) >> 8)
    inverse, log_activity = 2**30 // activity, log2(activity)
    signed = [held((value * inverse + 2**21) >> 22) for value in values]
    inputs = list(signed)
    for (_, applied), *pairs in network.regressions:
        cross = sum(signed[a] * signed[b] for a, b in pairs)
        power = sum(signed[b] ** 2 for _, b in pairs) + 65536
        inputs.append(held(cross * signed[applied] // power))
    inputs += [log2(floor + total) - log_activity for total in sums]
    return activity, [*inputs, log_activity - log2(step)]
