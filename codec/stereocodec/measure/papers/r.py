"""The R-algorithm against block matching and against the M-algorithm."""

import math

import numpy as np

from stereocodec.disparity.papers import bma, mma, r
from stereocodec.disparity.papers.block_errors import grid_map, match_grid
from stereocodec.disparity.papers.defaults import FilledSearch
from stereocodec.measure.bjontegaard import Curve
from stereocodec.measure.papers.study import (
    Column,
    Findings,
    Material,
    Subject,
    by_name,
    first_and_last,
    psnr_at,
    psnr_gain,
)
from stereocodec.measure.report.plots import Line
from stereocodec.measure.report.tables import decibels, percent

BLOCKS = (4, 6, 8)
BMA_BLOCKS = (4, 5, 6, 8, 10, 12, 16)
LAMBDAS = (0.0, 15.0, 50.0, 150.0, 500.0, 1500.0)
SMALL_LOSS = 0.1  # dB, about what the paper's Table 1 gives up

_COLUMNS: list[Column] = [
    *((f"rate for −0.1 dB, {block}×{block}", percent) for block in BLOCKS),
    ("R 6×6 − BMA 8×8, same rate", decibels),
    *((f"R − MMA, {block}×{block}", decibels) for block in BLOCKS),
]


def run(material: Material) -> Findings:
    figures, panels = {}, {}
    for subject in material.pairs:
        searches = (subject.search("bma", block=block) for block in BMA_BLOCKS)
        plain = [subject.point(bma.estimate(*subject.grey, each, None)) for each in searches]
        curves = {block: _curves(subject, block) for block in BLOCKS}
        rate, decibels_there = plain[BMA_BLOCKS.index(8)]
        figures[subject.name] = [
            *(_rate_for_small_loss(refined) for refined, _ in curves.values()),
            psnr_at(curves[6][0], rate) - decibels_there,
            *(psnr_gain(*both) for both in curves.values()),
        ]
        panels[subject.name] = [Line("BMA, 4×4 to 16×16", plain, dashed=True)]
        for block, (refined, searched) in curves.items():
            panels[subject.name] += [
                Line(f"R {block}×{block}", refined),
                Line(f"MMA {block}×{block}", searched, dashed=True),
            ]
    table = by_name("R against BMA and MMA", _COLUMNS, figures)
    return Findings([table], first_and_last(panels), "entropy in bits per pixel")


def _curves(subject: Subject, block: int) -> tuple[Curve, Curve]:
    """Those of R and of MMA, by rising λ."""
    filled = FilledSearch(block, precision=4, range=subject.range)
    costs, refined, searched = match_grid(*subject.grey, filled), [], []
    for lagrangian in LAMBDAS:
        choices = r.refine(costs, lagrangian), mma.best_path(costs, lagrangian, mma.PATHS)
        maps = [grid_map(subject.grey[1], filled, costs.vectors(each)) for each in choices]
        refined.append(subject.point(maps[0]))
        searched.append(subject.point(maps[1]))
    return refined, searched


def _rate_for_small_loss(curve: Curve) -> float:
    """The change from the first point's rate, in percent, by linear interpolation."""
    rates, qualities = np.array(curve).T
    if not (rates[0] > 0 and math.isfinite(qualities[0])):
        return math.nan
    losses = np.maximum.accumulate(qualities[0] - qualities)
    return float(100 * (np.interp(SMALL_LOSS, losses, rates, right=math.nan) / rates[0] - 1))
