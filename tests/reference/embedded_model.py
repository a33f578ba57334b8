"""The section "The model" of the chapter "The embedded coder"."""

import math

from .conventions import clamp, dot
from .range_coder import TOTAL

SIGNIFICANCE, FIRST_BIT, LATER_BIT, BLOCK, SIGN = range(5)

SIGNIFICANCE_PRIORS = [
    [-313, 90, 85, 40, -8, -1, 355, 65, 45, 0, 0, 21, -17, 17, 60, -35],
    [-415, 95, 74, 46, -19, -17, 362, 67, 46, 113, -20, 18, -126, 23, 52, -22],
]
OTHER_PRIORS = [
    [-40, 22, 14, 10, 17, 15, 78, 14, 2, -1, -32, 17, -17, 21, -129, 0],
    [-78, 27, 25, 9, 10, 11, 139, 13, -16, -2, -10, 30, 15, 7, -24, 0],
    [-376, 33, 18, 0, -27, -28, 240, 129, 7, 10, -126, -10, -135, 45, 36, 0],
]
SIGN_PRIORS = [
    [-67, -67, -6, 4, 0, 10, 0, 0, 0, 5, -15, -39, -47, 0, 0, 0],
    [71, -47, -5, -1, 8, -14, -1, 2, -5, -6, -24, -96, -65, 0, 0, 0],
    [-63, 64, -3, -1, -13, 9, 2, -1, -6, -10, -27, -92, -77, 0, 0, 0],
    [36, 24, -6, 3, 5, 6, 0, 2, 0, -6, -3, -81, -17, 0, 0, 0],
]


def logistic(logit):
    odds = 2 ** (768 + logit)
    for _ in range(5):
        odds = math.isqrt(odds)
    return TOTAL * odds // (TOTAL + odds)


LOGISTIC = {logit: logistic(logit) for logit in range(-416, 417)}


class DecisionModel:
    def __init__(self, subband_count):
        self.decisions = 0
        self.lessons = [[0] * 5 for _ in range(8 + subband_count)]
        self.weights = [[[0] * 16 for _ in range(5)] for _ in range(8 + subband_count)]
        for group in range(8):
            rows = [SIGNIFICANCE_PRIORS[group // 4], *OTHER_PRIORS, SIGN_PRIORS[group % 4]]
            self.weights[group] = [[1024 * weight for weight in row] for row in rows]

    def decode(self, source, groups, batch):
        """`batch` is a list of (features, kind, ceiling), and `source` decodes a list of tables."""
        if not batch:
            return []
        chances = [self.judge(groups, *decision)[1] for decision in batch]
        results = source([[TOTAL - chance, chance] for chance in chances])
        self.decisions += len(batch)
        for i in range(0, len(batch), 1 + len(batch) // 256):
            self.learn(groups, *batch[i], results[i])
        return results

    def judge(self, groups, features, kind, ceiling):
        shared, own = groups
        total = dot(self.weights[shared][kind], features) + dot(self.weights[own][kind], features)
        activation = LOGISTIC[clamp(total >> 16, -416, 416)]
        return activation, activation * ceiling >> 8

    def learn(self, groups, features, kind, ceiling, result):
        activation, chance = self.judge(groups, features, kind, ceiling)
        error = TOTAL - activation
        if result == 0:
            error = -(error * chance // (TOTAL - chance))
        for group in groups:
            pull = (error >> 12) * (200 + 600 * 1024 // (1024 + self.lessons[group][kind]))
            self.lessons[group][kind] += 1
            pairs = zip(self.weights[group][kind], features, strict=True)
            row = [weight + ((pull * feature + 32768) >> 16) for weight, feature in pairs]
            if min(row) < -(2**21) or max(row) > 2**21:
                row = [clamp(weight, -(2**21), 2**21) for weight in row]
            self.weights[group][kind] = row
