"""The coarsest low band, which no network predicts. FORMAT.md, "The low band"."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.indices import Coefficients, code_list
from stereocodec.coefficients.learned.model import CodingModel
from stereocodec.entropy.coder import Coder, Table, frequencies
from stereocodec.network.layers import ONE
from stereocodec.runtime.arrays import Plane


def code_low_band(
    coder: Coder, model: CodingModel, shape: tuple[int, ...], step: int, original: Plane | None
) -> Plane:
    """Round the band to steps, and code its differences under a class that suits them."""
    coded, chosen = Coefficients.blank(shape[0] * shape[1]), np.zeros(1, np.int32)
    differences = coded.indices.reshape(shape)
    if original is not None:
        rounded = (original + step // 2) // step
        differences[:, 1:] = np.diff(rounded, axis=1)
        differences[:, 0] = np.diff(rounded[:, 0], prepend=0)
        chosen[0] = _cheapest_class(coded.indices, model)
    coded.classes[:] = coder.code(chosen, _even_table(model.classes.outlier))
    code_list(coder, coded, model.tables, segment=0)
    differences[:, 0] = differences[:, 0].cumsum(dtype=np.int32)
    return np.asarray(differences.cumsum(axis=1, dtype=np.int32) * step)


@cache
def _even_table(symbols: int) -> Table:
    return Table(frequencies(np.ones(symbols)))


def _cheapest_class(indices: NDArray[np.int32], model: CodingModel) -> int:
    classes, bits, sizes = model.classes, model.tables.bits, np.abs(indices)
    priced = bits.shape[-1]
    if sizes.mean() < priced / 8:
        counts = np.bincount(sizes.clip(max=priced - 1), minlength=priced)
        return int((bits[: classes.outlier, 0] * counts).sum(axis=1).argmin())
    # Beyond the priced magnitudes: the class of this scale with the heaviest tail.
    scale = int(ONE * np.log2(sizes.mean()) - classes.lowest) // classes.spacing
    return min(scale + 1, classes.scales) * classes.shapes - 1
