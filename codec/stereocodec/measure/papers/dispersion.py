"""Blocks from dispersion against fixed blocks, under the same search in two axes."""

import time
from dataclasses import replace

from stereocodec.disparity import tree
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.papers import dispersion
from stereocodec.disparity.papers.block_errors import grid_map
from stereocodec.measure.papers.study import Column, Findings, Material, Subject, by_name

BLOCKS = (4, 8, 16, None)
"""None stands for the paper's variable sizes."""

_COLUMNS: list[Column] = [
    (f"{unit}, {f'{block}×{block}' if block else 'dispersion'}", show.format)
    for unit, show in (("dB", "{:.2f}"), ("blocks", "{:,.0f}"), ("ms", "{:,.0f}"))
    for block in BLOCKS
]


def run(material: Material) -> Findings:
    _measure(material.pairs[0], None)  # loads the kernels, which must not be timed
    figures = {}
    for subject in material.pairs:
        by_block = [_measure(subject, block) for block in BLOCKS]
        figures[subject.name] = [x for kind in zip(*by_block, strict=True) for x in kind]
    return Findings([by_name("PSNR, blocks and processor time", _COLUMNS, figures)])


def _measure(subject: Subject, block: int | None) -> tuple[float, float, float]:
    search, start = subject.search("dispersion"), time.process_time()
    found = _fixed(subject, block) if block else dispersion.estimate(*subject.grey, search, None)
    milliseconds = 1000 * (time.process_time() - start)
    return subject.point(found)[1], len(found.blocks), milliseconds


def _fixed(subject: Subject, block: int) -> DisparityMap:
    left, right = subject.grey
    plan = replace(dispersion.PAPER, block=block, range=subject.range)
    blocks = tree.roots((len(right), right.shape[1]), (block, block))
    return grid_map(right, plan, dispersion.search_both_axes(left, right, plan, blocks))
