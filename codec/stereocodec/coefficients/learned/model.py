"""Models as data: NumPy archives of integers, which hold their own sizes and lists of inputs.

FORMAT.md, "Models".
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.inputs import Recipe
from stereocodec.coefficients.learned.predictor import Classes, Predictor, Predictors
from stereocodec.coefficients.learned.tables import Tables
from stereocodec.network.archives import Archive, open_archive, read_layers
from stereocodec.network.layers import Perceptron

FAMILIES = ("alone_luma", "alone_chroma", "referring_luma", "referring_chroma")
"""Each has a network for each of the four passes of each of the three subbands."""
PASSES = 12
RECIPE_PARTS = "taps", "group_weights", "regressions", "gate"
"""What an archive calls the fields of a `Recipe`."""

_COUNT_MANTISSAS = np.array([64, 70, 76, 83, 91, 99, 108, 117])  # 64 × 2**(n / 8)


@dataclass(frozen=True, eq=False)
class CodingModel:
    """The networks and tables that code a view's coefficients.

    A pass has corrections if its network runs at `least_corrected` positions. With 0, none has.
    `predictors` run over the families, and within those over subbands and passes.
    """

    predictors: list[Predictor]
    classes: Classes
    tables: Tables
    least_corrected: int

    @cached_property
    def joined(self) -> Predictors:
        return Predictors.of(self.predictors)


@cache
def coding_model(number: int) -> CodingModel:
    """A shipped coding model."""
    return build_coding_model(open_archive(f"coder-{number}"))


def build_coding_model(archive: Archive) -> CodingModel:
    classes = Classes(*archive["classes"].tolist())
    predictors = [each for family in FAMILIES for each in _predictors(archive, family)]
    tables = Tables(
        _counts(archive["heads"]), _counts(archive["tails"]), archive["shifts"].astype(np.int64)
    )
    if len(tables.heads) != 2 * (classes.outlier + 1) or len(tables.tails) != 2 * len(tables.heads):
        raise ValueError("the tables do not fit the classes")
    return CodingModel(predictors, classes, tables, int(archive.get("least_corrected", 0)))


def _predictors(archive: Archive, family: str) -> list[Predictor]:
    parts = [archive[f"{family}.{part}"].astype(np.int64) for part in RECIPE_PARTS]
    layers = read_layers(archive, family)
    recipes = [Recipe(*(part[index] for part in parts)) for index in range(PASSES)]
    for recipe in recipes:
        recipe.check()
    return [
        Predictor(recipe, Perceptron.of(recipe.inputs, [depth[index] for depth in layers]))
        for index, recipe in enumerate(recipes)
    ]


def _counts(logarithms: NDArray[np.integer]) -> NDArray[np.int64]:
    """Counts from their stored form, eighths of an octave."""
    eighths = logarithms.astype(np.int64)
    return np.asarray(_COUNT_MANTISSAS[eighths % 8] << (eighths // 8))
