"""Small changes to a network's last layer, which suit it to one pass of one picture.

FORMAT.md, "Corrections". Every camera leaves its own pattern in the finest detail, and a lossless
file is large enough to pay for describing it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import Coder, Table, frequencies
from stereocodec.network.layers import ONE, Layer, Perceptron

MEAN, LOG_SCALE = range(2)
"""The outputs that can be corrected."""
LARGEST_VALUE = 15
LARGEST_EXPONENT = 15
_SCALE_INPUTS = 16  # the last inputs are magnitudes; signed taps say little of the scale

_MAGNITUDES = np.abs(np.arange(-LARGEST_VALUE, LARGEST_VALUE + 1))
_TAIL = 2**16 // np.maximum(_MAGNITUDES, 1) ** 3
FREQUENCIES = frequencies([np.where(_MAGNITUDES, _TAIL, 2**23 >> table) for table in range(1, 8)])
"""Of the values, from sparse tables to dense ones."""
_TABLES = [Table(row) for row in FREQUENCIES]

Columns = NDArray[np.intp]


class Correction(NamedTuple):
    """Of one output: `values << exponent` is added to its `corrected_columns`.

    `table` counts from 1. With 0 there is no correction.
    """

    table: int
    exponent: int
    values: NDArray[np.int32]

    @classmethod
    def none(cls, columns: int) -> "Correction":
        return cls(0, 0, np.zeros(columns, np.int32))


def corrected_columns(network: Perceptron) -> tuple[Columns, ...]:
    """Of the last layer, for each output. The column after the last weight is the bias.

    The middle layers tell little that the inputs and the last hidden layer do not.
    """
    first, *_, hidden, last = 2 * network.layout[:, 1]  # the list's length before each layer
    inputs, late = np.arange(first), np.arange(hidden, last + 1)
    return np.append(inputs, late), np.append(inputs[-_SCALE_INPUTS:], late)


def code_corrections(
    coder: Coder, network: Perceptron, wanted: Sequence[Correction] | None
) -> Perceptron:
    """The network with its corrections. A decoder wants none."""
    wanted = wanted or [Correction.none(len(each)) for each in corrected_columns(network)]
    coded = [_code(coder, each) for each in wanted]
    if not any(each.table for each in coded):
        return network
    layer = corrected_layer(network, coded)
    coder.require(layer is not None)
    return network.with_last_layer(layer) if layer else network


def corrected_layer(network: Perceptron, corrections: Sequence[Correction]) -> Layer | None:
    """None where a sum could overflow. The layer gives up a bit of precision, to make room."""
    layer = network.layer(-1)
    weights, biases = layer.weights >> 1, layer.biases >> 1
    for output, columns in enumerate(corrected_columns(network)):
        _, exponent, values = corrections[output]
        weights[output, columns[:-1]] += values[:-1] << exponent
        biases[output] += (values[-1] << exponent) * ONE
    try:
        return Layer(weights, biases, layer.shift - 1)
    except ValueError:
        return None


def _code(coder: Coder, wanted: Correction) -> Correction:
    if not (table := coder.code_value(wanted.table, 3)):
        return wanted
    exponent = coder.code_value(wanted.exponent, 4)
    values = coder.code(wanted.values + LARGEST_VALUE, _TABLES[table - 1]) - LARGEST_VALUE
    return Correction(table, exponent, values)
