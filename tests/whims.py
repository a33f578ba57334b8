"""Valid `predictive` files, with choices that our encoder has no reason to make."""

from dataclasses import replace
from itertools import cycle
from unittest.mock import patch

import numpy as np

import stereocodec
from stereocodec import DisparityMap
from stereocodec.coefficients.learned.encoding.view import ViewEncoder
from stereocodec.schemes.predictive.encoding import pair
from stereocodec.schemes.predictive.encoding.tile import TileEncoder
from stereocodec.schemes.predictive.settings import Mode
from stereocodec.schemes.predictive.tile import Filtering


def whimsical(left, right, *, settings=(), filters=None, refers=False, **options):
    """`encode`, but each tile has a step, a filter and strengths of its own, and empty subbands.

    `settings` replace some of the effort's. The left tiles choose the `filters` in turn, by default
    all that there are and then none, and each right tile the next one. With `refers`, the right
    view refers to the left however poor the map is.
    """
    choose = pair.choose

    def choose_otherwise(originals, request, effort):
        effort = replace(effort, settings=replace(effort.settings, **dict(settings)))
        choices = choose(originals, request, effort)
        mode = Mode.REFERRING if refers else choices.prediction.mode
        return replace(choices, prediction=replace(choices.prediction, mode=mode))

    class Whimsical(TileEncoder):
        def __init__(self, plan, choices):
            super().__init__(plan, choices)
            self.usual_steps = np.array(choices.steps)

        def code(self, view, tile, *rest):
            steps = self.usual_steps * (1, 1.6, 0.7)[tile % 3]
            self.choices = replace(self.choices, steps=tuple(steps))
            return super().code(view, tile, *rest)

        def wanted_filtering(self, view, tile, coded):
            named = [choice for choice, each in enumerate(self.plan.models.filters) if each]
            turns = filters or [*named, 0]
            strengths = (15 - tile % 8, 8 + view, 3)[: len(coded.planes)]
            return Filtering(turns[(tile + view) % len(turns)], strengths)

    empties = cycle([0, 0b100_010_001, 0b011_000_110, 0, 0b111_111_111])
    with (
        patch.multiple(pair, choose=choose_otherwise, TileEncoder=Whimsical),
        patch.object(
            ViewEncoder,
            "wanted_empty",
            lambda _, level: next(empties) % 8**level.canvas.channels,
        ),
    ):
        return stereocodec.encode(left, right, threads=1, **options)


def scattered_map(height, width, reach, overlap=True):
    """Blocks that point anywhere within `reach` pixels, also outside the picture."""
    count = -(-height // 24) * -(-width // 24)
    most = 8 * np.array([min(reach, 2 * height), reach])
    vectors = np.random.default_rng(reach).integers(-most, most + 1, (count, 2))
    return DisparityMap.from_grid(height, width, 24, vectors, 8, overlap)
