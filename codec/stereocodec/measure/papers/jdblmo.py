"""JDBLMO against block matching and against MIIBSC, at the paper's low and medium rates."""

from dataclasses import replace

import numpy as np

from stereocodec.disparity.papers import bma, jdblmo, miibsc
from stereocodec.disparity.papers.defaults import FilledSearch
from stereocodec.disparity.papers.quadtree import match_quadtree
from stereocodec.measure.papers.study import (
    Column,
    Findings,
    Material,
    by_name,
    first_and_last,
    psnr_gain,
)
from stereocodec.measure.report.plots import Line
from stereocodec.measure.report.tables import decibels

RATES = {"low": (0.06, 0.09), "medium": (0.1, 0.55)}
BMA_BLOCKS = (4, 5, 6, 8, 10, 12, 16, 32)
LAMBDAS = np.geomspace(0.5, 8192, 15).tolist()
THRESHOLDS = np.geomspace(0.5, 2048, 13).tolist()

_PAPER_MEANS = ("+1.95 dB", "+0.40 dB", "+1.20 dB", "+0.11 dB")  # of its Table 1's ten pairs
_COLUMNS: list[Column] = [
    (f"{rates} rates, over {anchor}", decibels) for rates in RATES for anchor in ("BMA", "MIIBSC")
]


def run(material: Material) -> Findings:
    figures, panels = {}, {}
    for subject in material.pairs:
        quadtree = match_quadtree(*subject.grey, FilledSearch(32, precision=1, range=subject.range))
        joint = [subject.point(jdblmo.optimise(quadtree, each)) for each in LAMBDAS]
        divided = [subject.point(miibsc.divide(quadtree, each)) for each in THRESHOLDS]
        searches = (subject.search("bma", block=block, precision=1) for block in BMA_BLOCKS)
        plain = [subject.point(bma.estimate(*subject.grey, each, None)) for each in searches]
        figures[subject.name] = [
            psnr_gain(joint, anchor, rates)
            for rates in RATES.values()
            for anchor in (plain, divided)
        ]
        panels[subject.name] = [
            Line("JDBLMO", joint),
            Line("MIIBSC", divided, dashed=True),
            Line("BMA", plain, dashed=True),
        ]
    table = by_name("Bjøntegaard PSNR gain of JDBLMO", _COLUMNS, figures)
    table = replace(table, rows=[*table.rows, ["the paper's mean", *_PAPER_MEANS]])
    return Findings([table], first_and_last(panels), "entropy in bits per pixel")
