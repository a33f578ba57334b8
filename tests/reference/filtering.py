"""The section "Filtering a view" of the chapter "The scheme `predictive`".

Whatever is known for each cell is a dictionary with the keys (i, j), which may be negative.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from .conventions import clamp, each_sample, nearest, places
from .models import held, log2, log_step
from .steps import amplify

PIXELS = places(2, 2)
SYMMETRIES = [((1, 1, 1), False), ((-1, -1, -1), True), ((1, -1, 1), True), ((-1, 1, -1), False)]
EXCHANGED = [*((k + 1, k + 2) for k in range(0, 36, 4)), (36, 37), (39, 40), (46, 47)]


class Evidence(NamedTuple):
    """What a filter is given of a whole view. An absent picture is None."""

    channels: list
    scale_maps: dict
    innovation: list | None
    borrowed: list | None


def filter_tile(settings, evidence, tile, layers, strengths, change):
    """Enter the change of the pixels that a tile owns."""
    log_symmetries = settings.log_symmetries
    inputs = gather_inputs(settings.model, evidence, tile, len(layers))
    results = [
        mirror(convolve(layers, mirror(inputs, *way)), *way)
        for way in SYMMETRIES[: 2**log_symmetries]
    ]
    for channel, (plane, strength) in enumerate(zip(change, strengths, strict=True)):
        for y, x in product(tile.rows, tile.columns):
            output = 4 * channel + 2 * (y % 2) + x % 2
            total = sum(result[y // 2, x // 2][output] for result in results)
            correction = tile.step.from_steps(
                (total + (2 << log_symmetries)) >> (2 + log_symmetries)
            )
            plane[y][x] = amplify(correction, strength, 3)


def cells_of(tile, margin):
    """The cells that have a pixel which the tile owns, and `margin` more on every side."""
    both = tile.rows, tile.columns
    return product(*(range(own[0] // 2 - margin, own[-1] // 2 + 1 + margin) for own in both))


def pixels_of(plane, i, j):
    return [nearest(nearest(plane, 2 * i + y), 2 * j + x) for y, x in PIXELS]


def blur(values, i, j):
    def column(x):
        return (values[i - 1, x] + 2 * values[i, x] + values[i + 1, x]) >> 2

    return (column(j - 1) + 2 * column(j) + column(j + 1)) >> 2


def details_of(plane, tile, margin):
    pixels = {cell: pixels_of(plane, *cell) for cell in cells_of(tile, margin + 1)}
    means = {cell: sum(four) >> 2 for cell, four in pixels.items()}
    smooth = {cell: blur(means, *cell) for cell in cells_of(tile, margin)}
    return {cell: [value - mean for value in pixels[cell]] for cell, mean in smooth.items()}


def gather_inputs(model, evidence, tile, margin):
    role = 256 if evidence.borrowed else -256 if evidence.innovation else 0
    own, innovation, borrowed = [
        each_sample(tile.step.to_steps, each or [])
        for each in (evidence.channels, evidence.innovation, evidence.borrowed)
    ]
    details = [details_of(plane, tile, margin + 1) for plane in own]
    news = [details_of(plane, tile, margin) for plane in innovation]
    magnitudes = [
        {cell: sum(sum(map(abs, each[cell])) >> 2 for each in group) for cell in details[0]}
        for group in (details, details[1:])
    ]
    last_i, last_j = (len(own[0]) - 1) // 2, (len(own[0][0]) - 1) // 2

    def inputs_of(i, j):
        contrasts = 48 + blur(magnitudes[0], i, j), 24 + blur(magnitudes[1], i, j)
        inverses = [2**24 // contrasts[channel > 0] for channel in range(3)]
        inputs = []
        for twelve in (
            [value * inverses[c] >> 16 for c, each in enumerate(details) for value in each[i, j]],
            [2 * clamp(value, -256, 256) for each in news for value in each[i, j]],
            [8 * clamp(value, -256, 256) for each in borrowed for value in pixels_of(each, i, j)],
        ):
            inputs += twelve + [0] * (12 - len(twelve))
        for level, band in places(2, 3):
            if scales := evidence.scale_maps.get((level, band)):
                scale = scales[clamp(i, 0, last_i) >> level][clamp(j, 0, last_j) >> level]
                inputs.append((scale * model.spacing + model.lowest + 768) >> 1)
            else:
                inputs.append(0)
        inputs += [(log2(contrast) - 2048) >> 1 for contrast in contrasts]
        inputs += [log_step(tile.step.peak), role, 256 * (i % 2), 256 * (j % 2)]
        return [held(value) for value in inputs]

    return {cell: inputs_of(*cell) for cell in cells_of(tile, margin)}


def mirror(values, signs, transposed):
    mirrored = {}
    for (i, j), old in values.items():
        new = [value * signs[k // 4 % 3] for k, value in enumerate(old[:36])] + old[36:]
        if transposed:
            for a, b in EXCHANGED:
                if b < len(new):
                    new[a], new[b] = new[b], new[a]
        mirrored[(j, i) if transposed else (i, j)] = new
    return mirrored


def convolve(layers, values):
    """Each layer uses up one ring of cells."""
    square, cells = places(2, 2, -1, -1), list(values)
    rows = np.array(list(values.values()), np.int64)
    for layer in layers:
        row_of = {cell: number for number, cell in enumerate(cells)}
        cells = [(i, j) for i, j in cells if (i - 1, j - 1) in row_of and (i + 1, j + 1) in row_of]
        around = [row_of[i + di, j + dj] for i, j in cells for di, dj in square]
        rows = layer.run(rows[around].reshape(len(cells), -1))
    return dict(zip(cells, rows.tolist(), strict=True))
