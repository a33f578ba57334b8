"""The papers' entropy estimate against real bytes."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from stereocodec.disparity.entropy import block_values
from stereocodec.disparity.estimators import find_map
from stereocodec.disparity.papers.memoryless import decode_values, encode_values
from stereocodec.measure.papers.study import Findings, Material, Subject
from stereocodec.measure.prediction import map_bits
from stereocodec.measure.report.tables import Table, percent

# (method, block, λ). Those of `r` and `jdblmo` span the rates of their papers.
SETTINGS = (
    *(("bma", block, None) for block in (4, 6, 8, 16)),
    *(("r", block, lagrangian) for block in (4, 6, 8) for lagrangian in (20, 100, 500)),
    *(("jdblmo", 32, lagrangian) for lagrangian in (2, 20, 100, 500)),
)

_KINDS = ("entropy", "memoryless", "table", "termination", "coded")
_HEADER = (
    *("method", "block", "λ", "blocks", "estimate", "memoryless", "its table", "its termination"),
    *("without the table, worst pair", "file", "file against estimate", "worst pair"),
)


def run(material: Material) -> Findings:
    rows = []
    for method, block, lagrangian in SETTINGS:
        results = [_measure(subject, method, block, lagrangian) for subject in material.pairs]
        means = {key: f"{fmean(result[key] for result in results):,.0f}" for key in results[0]}
        rests = _excesses([r["memoryless"] - r["table"] for r in results], results)
        files = _excesses([r["coded"] for r in results], results)
        rows.append(
            [
                *(method, str(block), str(lagrangian) if lagrangian else ""),
                *(means[key] for key in ("blocks", *_KINDS[:-1])),
                f"{max(rests, key=abs):+.2f}%",
                means["coded"],
                percent(fmean(files)),
                percent(max(files)),
            ]
        )
    return Findings([Table("Bits of both maps, as means over the pairs", _HEADER, rows)])


def _measure(
    subject: Subject, method: str, block: int, lagrangian: float | None
) -> dict[str, float]:
    left, right = subject.grey
    search = subject.search(method, block=block, lagrangian=lagrangian)
    found = find_map(left[None], right[None], 8, search, step=None)
    for values in block_values(found).values():
        if not np.array_equal(decode_values(encode_values(values).data), values):
            raise RuntimeError(f"a memoryless stream of {subject.name} does not decode")
    maps = map_bits(found).values()
    sums = {kind: sum(bits[f"{kind}_bits"] for bits in maps) for kind in _KINDS}
    return sums | {"blocks": len(found.blocks)}


def _excesses(bits: Sequence[float], results: Sequence[Mapping[str, float]]) -> list[float]:
    """Percent above each pair's estimate. A map of one value counts as one bit."""
    estimates = (max(result["entropy"], 1) for result in results)
    return [100 * (each / estimate - 1) for each, estimate in zip(bits, estimates, strict=True)]
