"""The sections from "Guides" to "Inputs" of the chapter "The coefficients of a JPEG"."""

from functools import cache
from operator import sub

from .conventions import clamp, dot, each_value
from .jpeg_network import wrap
from .models import log2

LAGS = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 0), (2, 0), (3, 0), (4, 0)]
LAGS += [(1, 1), (1, -1), (-1, 1), (1, 2), (2, 1), (2, 2), (2, -1), (-1, 2)]
SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0)]
NEAR = 2 * SIDES + [(1, 1), (1, -1), (-1, 1), (-1, -1)] + [(2 * y, 2 * x) for y, x in SIDES]


def limit(value, most=16383):
    return clamp(value, -most, most)


def exp2(exponent):
    return (256 + exponent % 256 << exponent // 256) >> 8


def fit(plane, height, width):
    def sources(length, wanted):
        return [[(4 * at + q) * length // (4 * wanted) for q in (1, 3)] for at in range(wanted)]

    across = sources(len(plane[0]), width)
    return [
        [sum(plane[y][x] for y in rows for x in columns) - 512 for columns in across]
        for rows in sources(len(plane), height)
    ]


def guide_planes(earlier, reference, has_all, height, width):
    """By the guide's number, for the component after the `earlier` ones."""
    planes = {5 + index: fit(plane, height, width) for index, plane in enumerate(earlier)}
    if reference:
        planes[4] = fit(reference[len(earlier)], height, width)
    if reference and has_all:
        planes[0] = planes[1] = planes[4]
        for index in range(len(earlier)):
            theirs = fit(reference[index], height, width)
            planes[3 - index] = each_value(sub, planes[5 + index], theirs)
    return planes


def guides_at(planes, bases, row, column):
    guides = [[0] * 64 for _ in range(7)]
    for g, plane in planes.items():
        samples = [line[8 * column : 8 * column + 8] for line in plane[8 * row : 8 * row + 8]]
        down, across = (list(zip(*bases[g == slope], strict=True)) for slope in (1, 0))
        for v in range(8):
            line = [(dot(each, down[v]) + 512) >> 10 for each in zip(*samples, strict=True)]
            guides[g][8 * v : 8 * v + 8] = [limit((dot(line, w) + 2048) >> 12) for w in across]
    return guides


@cache
def lagged(f):
    places = [(f // 8 - rows, f % 8 - columns) for rows, columns in LAGS]
    return [8 * v + u if 0 <= v < 8 and 0 <= u < 8 else None for v, u in places]


def back(entries, f):
    return [0 if place is None else entries[place] for place in lagged(f)]


def added(cells):
    return [sum(numbers) for numbers in zip(*cells, strict=True)]


class Kept:
    """What a block keeps for its neighbours."""

    def __init__(self):
        self.values, self.differences = [0] * 64, [0] * 64
        self.magnitudes = [[0] * 4] * 64
        self.cross, self.energy, self.guide_dcs = [0] * 7, [0] * 7, [0] * 7
        self.dc, self.correlations = 0, [0] * 16
        self.bottom, self.right, self.level = [0] * 16, [0] * 16, 0


class Block(Kept):
    """`component` has what is known of it and of the model, and the `blocks` so far."""

    def __init__(self, component, row, column, guides):
        super().__init__()
        self.component, self.row, self.column, self.guides = component, row, column, guides
        left, upper, upper_left, upper_right = (
            component.blocks.get((row + y, column + x)) or Kept()
            for y, x in [(0, -1), (-1, 0), (-1, -1), (-1, 1)]
        )
        self.left, self.upper, steps = left, upper, component.steps
        if component.index == 0:
            guides[5], guides[6] = [0, *left.values[1:]], [0, *upper.values[1:]]
        beside = left if column else upper
        above = upper if row else beside
        for g in range(7):
            self.cross[g] = (left.cross[g] + upper.cross[g]) >> 2
            self.energy[g] = (left.energy[g] + upper.energy[g]) >> 2
            self.guide_dcs[g] = guides[g][0]
            guides[g][0] = limit(guides[g][0] - ((beside.guide_dcs[g] + above.guide_dcs[g]) >> 1))
        self.forecast = 128 * (beside.dc + above.dc)
        self.fall = limit(8 * steps[0] * (beside.dc - above.dc))
        self.excess = limit(self.fall - ((beside.guide_dcs[4] - above.guide_dcs[4]) >> 1))

        def blend(near, far, f):
            pairs = zip(near.magnitudes[f], far.magnitudes[f], strict=True)
            return [(3 * a + b) >> 2 for a, b in pairs]

        self.cells = {
            divmod(f, 8): blend(left, upper_left, f)
            + self.magnitudes[f]
            + blend(upper, upper_right, f)
            + [abs(guide[f]) for guide in guides[3:]]
            for f in range(64)
        }
        self.rest = added(cell for place, cell in self.cells.items() if place != (0, 0))
        self.past, self.feedback, self.zeros, self.count = [0] * 16, [0] * 12, 0, 0

        self.misses, self.surprises = [0] * 64, [0] * 64
        guide = guides[5 if component.index else 4]
        flat = [limit((guide[k] * (2**15 // steps[k]) + 2048) >> 12, 256) for k in range(64)]
        flat[0] = 0
        earlier = zip(*(back(flat, k) for k in range(64)), strict=True)
        self.of_guide = [dot(flat, each) >> 4 for each in earlier]

        self.border = [0] * 64
        if row > 0 and 0 < column < component.columns - 1:
            middle, self.border = (left.level + upper.level) >> 1, []
            for each in (left, upper_left, upper, upper_right):
                edge = list(each.right if each is left else each.bottom)
                edge[0] += limit(each.level - middle) * 91 >> 8
                self.border += [limit(edge[i] * (i % 8 + 2) >> 3) for i in range(16)]

    def close(self, dc, basis):
        def edge(lines):
            weights = basis[7], list(map(sub, basis[7], basis[6]))
            return [(dot(line, each) + 2048) >> 12 for each in weights for line in lines]

        block = [0, *self.differences[1:]]
        self.bottom = edge([block[u::8] for u in range(8)])
        self.right = edge([block[8 * v : 8 * v + 8] for v in range(8)])
        self.dc, self.level = dc, 16 * dc * self.component.steps[0] - self.guide_dcs[4]

    def tap_groups(self, f):
        if not self.component.has_surround:
            return self.first_groups(f)
        own = [limit(each * (k // 8 + k % 8 + 1) >> 4) for k, each in enumerate(self.differences)]
        return [*self.first_groups(f), own + self.border, own + self.border]

    def first_groups(self, f):
        row, column = slice(f // 8 * 8, f // 8 * 8 + 8), slice(f % 8, 64, 8)
        groups = []
        for name, dc in (("values", self.fall), ("differences", self.excess)):
            own = getattr(self, name)
            groups.append([dc, *getattr(self.left, name)[1:]][row] + own[row])
            groups.append([-dc, *getattr(self.upper, name)[1:]][column] + own[column])
        if not self.component.is_full:
            return [[0] * 16, [0] * 16, *groups[2:], [0] * 64]
        witnesses = self.correlations, self.left.correlations, self.upper.correlations
        misses = back(self.misses, f)
        echo = [
            (limit(correlation >> 8, 1023) * miss + 512) >> 10
            for witness in (*witnesses, self.of_guide)
            for correlation, miss in zip(witness, misses, strict=True)
        ]
        return [*groups, echo]

    def predictions(self, f, groups, weights):
        step, guides = self.component.steps[f], self.guides
        linear = [wrap(dot(taps, weights[16 * n :])) >> 11 for n, taps in enumerate(groups[:5])]
        slopes = [256 * self.cross[g] // (self.energy[g] + 4 * step**2 + 16) for g in range(7)]
        guided = [limit(slopes[g], 1023) * guides[g][f] >> 7 for g in range(7)]
        terms = [*guided, 2 * guides[4][f], *linear[:4]]
        if self.component.is_full:
            terms[:2] = guided[0] + guided[1], linear[4]
        for n, taps in enumerate(groups[5:]):
            terms[2 + n] += wrap(dot(taps, weights[128 + 128 * n :])) >> 12
        return [(limit(term, 65535) * (2**15 // step) + 2048) >> 12 for term in terms]

    def inputs(self, f, predictions):
        component, zeros, cells, (v, u) = self.component, self.zeros, self.cells, divmod(f, 8)
        steps, run, unit = component.steps, component.run, log2(16 * component.steps[f])

        def levels(numbers):
            return [((log2(number + 16 * steps[f]) - unit) >> 1) - 256 for number in numbers]

        inputs = [log2(steps[f]) // 2 - 256]
        inputs += [256 * (f > 0 and zeros == run), 256 * (f > 0 and zeros > run)]
        inputs += [32 * min(zeros, 32), 16 * self.count, limit(self.forecast * steps[0] >> 10, 512)]
        inputs += [256 * (component.index == 2), 256 * (self.row == 0 or self.column == 0)]
        sizes = [(log2(4 * abs(prediction) + 256) - 2048) >> 1 for prediction in predictions]
        negative = sum(predictions) < 0
        inputs += [
            -s if (p < 0) != negative else s for p, s in zip(predictions, sizes, strict=True)
        ]
        near = added(cells.get((v + y, u + x), [0] * 16) for y, x in NEAR)
        inputs += sizes + levels([4 * number for number in cells[v, u]] + near + self.past)
        if not component.is_full:
            return inputs
        across, down = added(cells[v, x] for x in range(8)), added(cells[y, u] for y in range(8))
        inputs += levels([abs(number) for number in self.rest] + across[:8] + down[4:12])
        inputs += [number >> 2 for number in self.feedback]
        inputs += [64 * component.coarseness, 256 * (self.row == 0), 256 * (self.column == 0)]
        return [*inputs, log2(steps[63]) // 2 - 256]

    def remember(self, f, value, predictions, miss, scale, nudge):
        step, guides = self.component.steps[f], self.guides
        steps = 256 * value - (0 if f else self.forecast)
        own, self.values[f] = limit(steps * step >> 4), limit((steps + nudge) * step >> 4)
        self.differences[f] = limit(self.values[f] - guides[4][f])
        error, width = limit(abs(miss) * step >> 4), limit(exp2(scale + 2048) * step >> 4)
        cell = self.cells[divmod(f, 8)]
        cell[4:8] = self.magnitudes[f] = [abs(own), error, width, abs(limit(own - guides[4][f]))]
        for g in range(7):
            known = limit(guides[g][f] >> 3, 1023)
            self.cross[g] += known * limit((own - (guides[4][f] if g <= 4 else 0)) >> 3, 1023)
            self.energy[g] += known * known
        for i, number in enumerate(cell):
            self.past[i] += number - (self.past[i] >> 3)
            self.rest[i] -= number
        per_scale = exp2(2816 - max(scale, -256))
        surprise = limit(miss * per_scale >> 11, 768)
        for i, prediction in enumerate(predictions):
            agreement = limit(prediction * per_scale >> 11, 512) * surprise >> 9
            self.feedback[i] += agreement - (self.feedback[i] >> 4)
        self.zeros, self.count = (0, self.count + 1) if value else (self.zeros + 1, self.count)
        for lag, earlier in enumerate(back(self.surprises, f)):
            self.correlations[lag] += earlier * surprise >> 4
        self.misses[f], self.surprises[f] = limit(miss * step >> 4), surprise
