"""The dense estimator against BDE, and vector lifting against scheme B, which is `residual`."""

import numpy as np

from stereocodec.disparity.coding import encode_map
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.papers import bde, dense
from stereocodec.measure.papers.study import (
    Column,
    Findings,
    Material,
    RateAndPsnr,
    Subject,
    by_name,
    first_and_last,
    psnr_at,
    psnr_gain,
)
from stereocodec.measure.prediction import prediction_psnr
from stereocodec.measure.report.plots import Line
from stereocodec.measure.report.tables import decibels

LAMBDAS = np.geomspace(10, 10240, 6).tolist()
PAPER_RATE = 0.065  # bpp, the mean of BDE in the paper's Table 1
QUALITIES = (25, 50, 75)
SCHEMES = ("residual", "vls")

_MAP_COLUMNS: list[Column] = [
    ("BDE, bpp", "{:.3f}".format),
    ("BDE, dB", "{:.2f}".format),
    ("dense, bpp", "{:.3f}".format),
    ("dense, dB", "{:.2f}".format),
    ("dense − BDE at the same rate", decibels),
]
_FILE_COLUMNS: list[Column] = [
    ("dense − BDE in scheme B", decibels),
    ("dense − BDE in VLS", decibels),
    ("VLS − scheme B with BDE", decibels),
    ("VLS − scheme B with dense", decibels),
]


def run(material: Material) -> Findings:
    of_maps, of_files, panels = {}, {}, {}
    for subject in material.pairs:
        smooth = dense.estimate(*subject.grey, subject.search("dense"), None)
        searches = (subject.search("bde", lagrangian=each) for each in LAMBDAS)
        blocky = [bde.estimate(*subject.grey, search, None) for search in searches]
        (rate, quality), *curve = (_coded_point(subject, each) for each in (smooth, *blocky))
        nearest = int(np.argmin([abs(point[0] - PAPER_RATE) for point in curve]))
        of_maps[subject.name] = [*curve[nearest], rate, quality, quality - psnr_at(curve, rate)]

        curves = {
            (scheme, name): [subject.file_point(scheme, each, found) for each in QUALITIES]
            for scheme in SCHEMES
            for name, found in (("dense", smooth), ("bde", blocky[nearest]))
        }
        of_files[subject.name] = [
            *(psnr_gain(curves[scheme, "dense"], curves[scheme, "bde"]) for scheme in SCHEMES),
            *(
                psnr_gain(curves["vls", name], curves["residual", name])
                for name in ("bde", "dense")
            ),
        ]
        panels[subject.name] = [
            Line(f"{scheme} with {name}", points, dashed=name == "bde")
            for (scheme, name), points in curves.items()
        ]
    tables = [
        by_name("The maps as a file codes them, and their predictions", _MAP_COLUMNS, of_maps),
        by_name("Bjøntegaard PSNR differences of whole files", _FILE_COLUMNS, of_files),
    ]
    return Findings(tables, first_and_last(panels))


def _coded_point(subject: Subject, disparity: DisparityMap) -> RateAndPsnr:
    """This paper codes its maps with prediction, so their rate here is that of a file."""
    bits = 8 * sum(map(len, encode_map(disparity).values()))
    return bits / subject.grey[1].size, prediction_psnr(*subject.grey, disparity)
