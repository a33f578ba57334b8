"""The section "Filtering a view" of the chapter "The scheme `predictive`".

Whatever is known for each cell is a dictionary with the keys (i, j), which may be negative.
"""

import numpy as np

from .conventions import clamp, each_sample, nearest, places, zeros
from .models import held, log2, log_step
from .steps import amplify

PIXELS = places(2, 2)
SYMMETRIES = [((1, 1, 1), False), ((-1, -1, -1), True), ((1, -1, 1), True), ((-1, 1, -1), False)]
EXCHANGED = [*((k + 1, k + 2) for k in range(0, 36, 4)), (36, 37), (39, 40), (46, 47)]


def decode_change(decoder, header, view, innovation, borrowed):
    height, width = len(view.channels[0]), len(view.channels[0][0])
    layers, log_symmetries = header.filter_layers, header.log_symmetries
    inputs = gather_inputs(header.model, view, innovation, borrowed, len(layers))
    results = [
        mirror(convolve(layers, mirror(inputs, *way)), *way)
        for way in SYMMETRIES[: 2**log_symmetries]
    ]

    change = [zeros(height, width) for _ in view.channels]
    for channel, plane in enumerate(change):
        strength = decoder.bits(4)
        for y, x in places(height, width):
            output = 4 * channel + 2 * (y % 2) + x % 2
            total = sum(result[y // 2, x // 2][output] for result in results)
            correction = view.step.from_steps(
                (total + (2 << log_symmetries)) >> (2 + log_symmetries)
            )
            plane[y][x] = amplify(correction, strength, 3)
    return change


def cells_of(plane, margin):
    """The cells that have a pixel of the plane, and `margin` more on every side."""
    rows, columns = (len(plane) + 1) // 2, (len(plane[0]) + 1) // 2
    return places(rows + margin, columns + margin, -margin, -margin)


def pixels_of(plane, i, j):
    return [nearest(nearest(plane, 2 * i + y), 2 * j + x) for y, x in PIXELS]


def blur(values, i, j):
    def column(x):
        return (values[i - 1, x] + 2 * values[i, x] + values[i + 1, x]) >> 2

    return (column(j - 1) + 2 * column(j) + column(j + 1)) >> 2


def details_of(plane, margin):
    pixels = {cell: pixels_of(plane, *cell) for cell in cells_of(plane, margin + 1)}
    means = {cell: sum(four) >> 2 for cell, four in pixels.items()}
    smooth = {cell: blur(means, *cell) for cell in cells_of(plane, margin)}
    return {cell: [value - mean for value in pixels[cell]] for cell, mean in smooth.items()}


def gather_inputs(model, view, innovation, borrowed, margin):
    role = 256 if borrowed else -256 if innovation else 0
    own, innovation, borrowed = [
        each_sample(view.step.to_steps, each or [])
        for each in (view.channels, innovation, borrowed)
    ]
    details = [details_of(plane, margin + 1) for plane in own]
    news = [details_of(plane, margin) for plane in innovation]
    magnitudes = [
        {cell: sum(sum(map(abs, each[cell])) >> 2 for each in group) for cell in details[0]}
        for group in (details, details[1:])
    ]
    last_i, last_j = cells_of(own[0], 0)[-1]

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
            if scales := view.scale_maps.get((level, band)):
                scale = scales[clamp(i, 0, last_i) >> level][clamp(j, 0, last_j) >> level]
                inputs.append((scale * model.spacing + model.lowest + 768) >> 1)
            else:
                inputs.append(0)
        inputs += [(log2(contrast) - 2048) >> 1 for contrast in contrasts]
        inputs += [log_step(view.step.peak), role, 256 * (i % 2), 256 * (j % 2)]
        return [held(value) for value in inputs]

    return {cell: inputs_of(*cell) for cell in cells_of(own[0], margin)}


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
