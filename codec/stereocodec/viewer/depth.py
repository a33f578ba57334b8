"""What the viewer knows of a pair's disparities: where it converges at first, and on a click."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stereocodec.disparity.map import EIGHTHS, DisparityMap
from stereocodec.formats.adapting import median_of, surveyed
from stereocodec.formats.pairs import Views

_MOST_MATCHES = 48  # along the longer side


def of_map(disparity: DisparityMap) -> dict[str, Any]:
    """A file's own blocks, which the inspector shows too."""
    return {
        "medianDisparity": median(disparity),
        "map": {
            "blocks": _packed(disparity.blocks, disparity.vectors),
            "precision": int(disparity.precision),
            "overlap": bool(disparity.overlap),
        },
    }


def of_views(views: Views) -> dict[str, Any]:
    """A sparse grid of blocks that have a clear match, from a quick search. It may find none."""
    found = surveyed(views)
    step = -(-max(found.trust.shape) // _MOST_MATCHES)
    places = np.argwhere(found.trust[::step, ::step] > 0) * step
    if not len(places):
        return {}
    blocks = np.hstack([places, np.ones_like(places)]) * found.side
    vectors = np.rint(found.vectors[*places.T] * EIGHTHS)
    return {"medianDisparity": median_of(found), "matches": _packed(blocks, vectors)}


def median(disparity: DisparityMap) -> float:
    """In pixels."""
    areas, shifts = disparity.blocks[:, 2:].prod(axis=1), disparity.vectors[:, 1] / EIGHTHS
    return float(np.quantile(shifts, 0.5, weights=areas, method="inverted_cdf"))


def _packed(blocks: NDArray[Any], vectors: NDArray[Any]) -> str:
    """Rows of (top, left, height, width, dy, dx), with vectors in eighths of a pixel."""
    return base64.b64encode(np.hstack([blocks, vectors]).astype("<i4").tobytes()).decode()
