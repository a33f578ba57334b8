"""The sections "The network" and "Learning" of the chapter "The coefficients of a JPEG"."""

from itertools import pairwise

import numpy as np


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


class Weights:
    def __init__(self, stored, rate):
        self.values, self.rate = stored << 16, rate
        self.gradients, self.peaks = np.zeros_like(stored), np.zeros_like(stored)

    def change(self, factor):
        gradients = self.gradients.clip(-(2**22), 2**22)
        self.peaks = np.maximum(self.peaks - (self.peaks >> 6), abs(gradients)).clip(64)
        bit_lengths = np.searchsorted(2 ** np.arange(24), self.peaks, side="right")
        directions = (256 * gradients + (self.peaks >> 1)) >> (bit_lengths - 1)
        self.values = (self.values + directions * (self.rate * factor >> 8)).clip(-(2**30), 2**30)
        self.gradients[:] = 0


class Network:
    def __init__(self, widths, stored, schedule):
        self.eager, self.spacing, self.period, *rates, self.boost, self.patience = schedule
        shapes = list(pairwise([*widths, 16]))
        *matrices, rest = np.split(stored, np.cumsum([a * b for a, b in shapes]))
        *biases, taps = np.split(rest.reshape(64, -1), np.cumsum([b for _, b in shapes]), axis=1)
        self.matrices = [
            Weights(matrix.reshape(shape), rates[0])
            for matrix, shape in zip(matrices, shapes, strict=True)
        ]
        self.biases = [Weights(each, rates[1]) for each in biases]
        self.taps = Weights(taps, rates[2])
        self.runs = self.learned = 0
        self.totals = [0] * len(shapes)

    def run(self, inputs, f):
        self.inputs, values = [], np.array(inputs)
        for matrix, biases in zip(self.matrices, self.biases, strict=True):
            self.inputs.append(values)
            totals = wrap(values @ (matrix.values >> 16) + (biases.values[f] >> 8))
            values = (totals >> 12).clip(-4095 if matrix is self.matrices[-1] else 0, 4095)
        return values.tolist()

    def learn(self, f, errors, tap_gradients):
        """From the last run."""
        batch, self.runs = self.runs // 32, self.runs + 1
        if batch >= self.eager and batch % self.spacing:
            return
        self.taps.gradients[f] += tap_gradients
        errors = np.array(errors)
        for layer in reversed(range(len(self.matrices))):
            self.biases[layer].gradients[f] += errors
            self.totals[layer] += np.outer(self.inputs[layer], errors)
            earlier = wrap((self.matrices[layer].values >> 16) @ errors + 2048) >> 12
            errors = earlier.clip(-8191, 8191) * (self.inputs[layer] > 0)
        if self.runs % 32 == 0:
            self.finish_batch()

    def finish_batch(self):
        for matrix, total in zip(self.matrices, self.totals, strict=True):
            matrix.gradients += (total + 128) >> 8
        self.totals, self.learned = [0] * len(self.totals), self.learned + 1
        if self.learned % self.period == 0:
            changes = self.learned // self.period
            factor = 256 + 256 * self.boost * self.patience // (self.patience + changes)
            for weights in [*self.matrices, *self.biases, self.taps]:
                weights.change(factor)
