"""The chapter "The coefficients of a JPEG": stripes, the walk, and the distribution."""

from functools import cache
from itertools import chain
from types import SimpleNamespace

from .container import Fields
from .conventions import NewerError, clamp, require, zeros
from .jpeg_context import Block, exp2, guide_planes, guides_at, limit
from .jpeg_frames import ZIGZAG
from .jpeg_network import Network
from .jpeg_pixels import planes
from .models import load, log2
from .range_coder import RangeDecoder


@cache
class Model:
    def __init__(self, number):
        arrays = load(f"jpeg-{number}")
        self.weights, self.coasts = arrays["weights"], arrays["coasts"].tolist()
        self.widths, self.schedules, self.curves, self.bases = (
            arrays[name].tolist() for name in ("widths", "schedules", "curves", "bases")
        )
        self.is_full = self.widths[0] == 128
        self.has_surround = number >= 3
        self.run, self.fineness, self.odds_rate = arrays["rules"].tolist()


def decode_coefficients(payload, frame, reference):
    """For each component its rows of blocks."""
    fields = Fields(payload)
    number, pace = fields.varint(), fields.varint()
    require(number >= 1, "no model")
    model = Model(number)
    if pace >= len(model.schedules):
        raise NewerError(f"the unknown pace {pace}")
    layers = fields.varint() if number >= 3 else 1
    if layers == 1:
        return decode_layer(fields, frame, reference, model, pace)
    if layers != 2:
        raise NewerError(f"{layers} layers")
    earlier = [each._replace(table=list(fields.take(64))) for each in frame.components]
    require(all(all(each.table) for each in earlier), "an earlier step is 0")
    within = Fields(fields.take(fields.varint()))
    first = decode_layer(within, frame._replace(components=earlier), reference, model, pace)
    result = decode_layer(fields, frame, None, model, pace)
    for index, rows in enumerate(result):
        steps = list(zip(earlier[index].table, frame.components[index].table, strict=True))
        for block, coarse in zip(chain(*rows), chain(*first[index]), strict=True):
            for f, (old, new) in enumerate(steps):
                step = clamp(new, 1, 255)
                size = (2 * abs(coarse[f]) * old + step) // (2 * step)
                block[f] += size if coarse[f] > 0 else -size
                require(abs(block[f]) <= 2047, "a coefficient is too large")
    return result


def decode_layer(fields, frame, reference, model, pace):
    cuts = fields.varint()
    require(cuts <= 63, "too many stripes")
    listed = [(fields.varint(), fields.varint()) for _ in range(cuts)]
    stripes = [(rows, fields.take(length)) for rows, length in listed]
    stripes.append((frame.grid[0] - sum(rows for rows, _ in listed), fields.read()))
    require(all(rows >= 1 for rows, _ in stripes), "a stripe has no rows")
    result, top = [[] for _ in frame.components], 0
    for rows, stream in stripes:
        own = reference and [
            plane[8 * each.vertical * top : 8 * each.vertical * (top + rows)]
            for plane, each in zip(reference, frame.components, strict=True)
        ]
        stripe, top = frame._replace(height=rows * frame.mcu[0]), top + rows
        found = decode_stripe(RangeDecoder(stream), stripe, own, model, model.schedules[pace])
        result = [above + below for above, below in zip(result, found, strict=True)]
    return result


def decode_stripe(decoder, frame, reference, model, schedule):
    result, is_full = [], model.is_full
    for index, (rows, columns) in enumerate(frame.shapes):
        if index < 2:
            network = Network(model.widths, model.weights[index + 2 * bool(reference)], schedule)
        earlier = planes(frame._replace(components=frame.components[:index]), result)
        guiding = guide_planes(
            earlier, reference, is_full or model.has_surround, 8 * rows, 8 * columns
        )
        component = SimpleNamespace(
            index=index,
            steps=[clamp(step, 1, 255) for step in frame.components[index].table],
            coarseness=min(frame.shapes[0][0] * frame.shapes[0][1] // (rows * columns), 4),
            is_full=is_full,
            has_surround=model.has_surround,
            columns=columns,
            run=model.run,
            blocks={},
            odds=[zeros(64, 2) for _ in range(64)],
        )
        result.append([[] for _ in range(rows)])
        for row in range(rows):
            for column in range(columns):
                block = Block(component, row, column, guides_at(guiding, model.bases, row, column))
                result[index][row].append(decode_block(decoder, block, network, model))
                component.blocks[row, column] = block
    return result


def decode_block(decoder, block, network, model):
    coefficients, ends, steps = [0] * 64, 0, block.component.steps
    for f in [*ZIGZAG[1:], 0]:
        if ends and f:
            continue
        groups = block.tap_groups(f)
        predictions = block.predictions(f, groups, (network.taps.values[f] >> 16).tolist())
        asks, end_error = f > 0 and block.zeros == model.run, 0
        if asks or not model.coasts[f]:
            outputs, last_run = network.run(block.inputs(f, predictions), f), f
        if asks:
            chance = sigmoid(model, outputs[15])
            ends = decide(decoder, chance)
            end_error = (65536 * ends - chance + 16) >> 5
            if ends:
                network.learn(f, [0] * 15 + [end_error], 0)
                continue
        finer = 2 * (log2(steps[last_run]) // 2 - log2(steps[f]) // 2)
        distribution = Distribution(model, outputs, predictions, 0 if f else block.forecast, finer)
        value = coefficients[f] = distribution.decode(decoder, block.component.odds[f])
        require(abs(value) <= 2047, "a coefficient is too large")
        miss, scale = 256 * value - distribution.mean, distribution.scale
        nudge = limit((32768 - miss * sigmoid(model, -636 - (355 * scale >> 8))) >> 16, 96)
        block.remember(f, value, predictions, miss, scale, nudge * model.has_surround)
        if last_run != f:
            continue

        mean_error, shape_errors = distribution.errors(value)
        errors = [limit((limit(p, 32767) * mean_error + 512) >> 10, 8191) for p in predictions]
        inverse, gradients = 2**15 // steps[f], []
        for taps, gate in zip(groups, outputs[8:12] + outputs[1:4], strict=False):
            factor = limit(mean_error * gate * inverse >> 21, 65535)
            gradients += [limit((tap * factor + 128) >> 8, 32767) for tap in taps]
        network.learn(f, [*errors, *shape_errors, end_error], gradients)
    block.close(coefficients[0], model.bases[0])
    return coefficients


def decide(decoder, chance):
    return decoder.symbol([(65536 - chance) << 8, chance << 8])


def look_up(table, distance):
    index, part = (distance >> 8) + 512, distance % 256
    return table[index] + ((table[index + 1] - table[index]) * part >> 8)


def sigmoid(model, output):
    return clamp(look_up(model.curves[1][0], 32 * output) >> 14, 1, 65535)


def share(part, other):
    return max((part << 16) // (part + other), 1)


class Distribution:
    def __init__(self, model, outputs, predictions, base, finer):
        gated = sum((g * p + 512) >> 10 for g, p in zip(outputs[:12], predictions, strict=True))
        self.model, self.mean = model, limit(base + gated, 256 * 2047)
        scales = [clamp(output + finer, -1280, 2047) for output in outputs[12:14]]
        weight = clamp(sigmoid(model, outputs[14]) >> 4, 16, 4080) if model.is_full else 4096
        self.shares, self.inverses = [weight, 4096 - weight], [exp2(4096 - s) for s in scales]
        self.scale = scales[1] + ((scales[0] - scales[1]) * weight >> 12)

    def distance(self, c, value):
        return limit((256 * value - 128 - self.mean) * self.inverses[c] >> 11, 131071)

    def mass_below(self, value):
        masses = [look_up(self.model.curves[c][0], self.distance(c, value)) for c in (0, 1)]
        return (masses[0] * self.shares[0] + masses[1] * self.shares[1]) >> 12

    def decode(self, decoder, odds):
        shift = max((self.scale >> 8) - self.model.fineness, 0)
        guess = (self.mean + 128) >> (8 + shift)
        below, above = self.mass_below(guess << shift), 2**30 - self.mass_below(guess + 1 << shift)
        inside, beyond = 2**30 - below - above, below + above
        for attempt in range(40):
            a, b = min(abs(guess), 63), min(attempt, 1)
            factor = 256 if shift else exp2(2048 + (odds[a][b] >> 12))
            chance = share((inside + 64) * factor >> 8, beyond + 64)
            hit = decide(decoder, chance)
            if shift == 0:
                change = (65536 * hit - chance) * self.model.odds_rate >> 8
                odds[a][b] = limit(odds[a][b] + change, 6 << 20)
            if hit:
                break
            if attempt == 0:
                is_above = decide(decoder, share(above + 64, below + 64))
                direction, beyond = (1, above) if is_above else (-1, below)
            guess += direction
            if direction > 0:
                further = 2**30 - self.mass_below(guess + 1 << shift)
            else:
                further = self.mass_below(guess << shift)
            inside, beyond = beyond - further, further
        else:
            length, number = 0, 1
            while length < 12 and decide(decoder, 32768):
                length += 1
            for _ in range(length):
                number = 2 * number + decide(decoder, 32768)
            guess += direction * (number - 1)
        return (guess << shift) + decoder.bits(shift)

    def errors(self, value):
        """That of the mean, and the three of the shape."""
        mass, by_mean, by_scale, weight = [], [], [], self.shares[0]
        for c, (masses, densities) in enumerate(self.model.curves):
            low, high, part = self.distance(c, value), self.distance(c, value + 1), self.shares[c]
            at_low, at_high = look_up(densities, low), look_up(densities, high)
            mass.append((look_up(masses, high) - look_up(masses, low)) * part >> 12)
            by_mean.append(((at_low - at_high) * self.inverses[c] >> 16) * part >> 12)
            by_scale.append(((at_low * low - at_high * high) >> 13) * part >> 12)
        if sum(mass) < 64:
            return 0, [0, 8191, -(weight >> 1)]
        per_mass = 2**41 // sum(mass)
        shape_errors = [limit((each * per_mass + 2**29) >> 30, 8191) for each in by_scale]
        shape_errors.append(((mass[0] * per_mass >> 29) - weight + 1) >> 1)
        return limit((sum(by_mean) * per_mass + 2**29) >> 30, 32767), shape_errors
