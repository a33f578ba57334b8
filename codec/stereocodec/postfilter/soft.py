"""The post-filter in soft coding: its correction, and how the view should move for its sake."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stereocodec.coefficients.learned.canvas import STEP
from stereocodec.network.gradients import ReversibleConvolutions
from stereocodec.network.layers import LIMIT, ONE, pack, unpack
from stereocodec.postfilter.correction import OUTPUT_SHIFT, OUTPUTS, filter_model
from stereocodec.postfilter.evidence import CONTRAST_CHANNELS, CONTRASTS, Evidence, to_cells
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.runtime.threads import parallel_map

_GAIN = 8  # of errors on their way back, for precision
_TALLEST, _WIDEST = 128, 192  # cells of a window, all of whose layers' masks are held

Cells = NDArray[np.float32]
"""Shape (3 channels, 4 pixels, rows, columns)."""


class Filtered(NamedTuple):
    """Both have `STEP` for one step.

    slopes: the errors that the correction leaves, carried back through the filter to its view.
    """

    correction: Planes
    slopes: NDArray[np.float32]


def filter_softly(model: int, evidence: Evidence, errors: Planes) -> Filtered:
    """`errors` are the original less the evidence's planes, with `STEP` for one step."""
    network, wanted = _network(model), to_cells(errors)
    margin, channels, cells = network.margin, len(errors), Region.whole(*wanted.shape[2:])

    def filter_window(window: Region) -> tuple[Cells, Cells]:
        inputs = evidence.inputs(window.widened(margin))
        outputs, masks = network.forward(inputs)
        change = _as_cells(unpack(outputs)) / 2**OUTPUT_SHIFT
        remaining = np.zeros_like(change)
        remaining[:channels] = wanted[window.within(cells)] - change[:channels]
        seed = np.rint(remaining * _GAIN).clip(-LIMIT, LIMIT).astype(np.int32)
        along_inputs = unpack(network.backward(pack(seed.reshape(OUTPUTS, *seed.shape[2:])), masks))
        return change, _along_pixels(
            unpack(inputs), along_inputs / np.float32(_GAIN << OUTPUT_SHIFT)
        )

    windows, wide = cells.cut(_TALLEST, _WIDEST), cells.widened(margin)
    changes, slopes = (np.zeros((3, 4, *each.shape), np.float32) for each in (cells, wide))
    for window, (change, slope) in zip(windows, parallel_map(filter_window, windows), strict=True):
        changes[window.within(cells)] = change
        slopes[window.widened(margin).within(wide)] += slope
    correction = np.rint(_as_planes(changes, errors.shape)).astype(np.int32)
    return Filtered(correction, _as_planes(slopes[cells.within(wide)], errors.shape))


@cache
def _network(model: int) -> ReversibleConvolutions:
    return ReversibleConvolutions(filter_model(model).layers)


def _along_pixels(inputs: NDArray[np.int16], along_inputs: NDArray[np.floating]) -> Cells:
    """Carry a gradient back through `Evidence.inputs`, as far as those show the view's detail."""
    relative, along_relative = _as_cells(inputs) / ONE, _as_cells(along_inputs)
    along_detail = np.zeros_like(relative)
    for kind, (own, counted) in enumerate(CONTRAST_CHANNELS):
        contrast = np.exp2(inputs[CONTRASTS + kind] * np.float32(2 / STEP))
        along_log = along_inputs[CONTRASTS + kind] / np.float32(np.log(4))
        along_log -= (along_relative[own] * relative[own]).sum(axis=(0, 1))
        along_detail[own] += along_relative[own] / contrast
        along_detail[counted] += np.sign(relative[counted]) * _blur(along_log / contrast) / 4
    return np.asarray(along_detail - _blur(along_detail.mean(axis=1, keepdims=True)))


def _blur(values: NDArray[np.floating]) -> NDArray[np.float32]:
    """The filter's own blur, which is its own transpose."""
    values = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(1, 1)] * 2)
    values = values[..., :-2, :] + 2 * values[..., 1:-1, :] + values[..., 2:, :]
    return np.asarray((values[..., :-2] + 2 * values[..., 1:-1] + values[..., 2:]) / 16, np.float32)


def _as_cells(values: np.ndarray) -> Cells:
    """Of the first twelve inputs or outputs."""
    return values[:OUTPUTS].astype(np.float32).reshape(3, 4, *values.shape[1:])


def _as_planes(cells: Cells, shape: tuple[int, ...]) -> NDArray[np.float32]:
    _, _, rows, columns = cells.shape
    planes = cells.reshape(3, 2, 2, rows, columns).transpose(0, 3, 1, 4, 2).reshape(3, 2 * rows, -1)
    return planes[: shape[0], : shape[1], : shape[2]]
