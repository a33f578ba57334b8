"""What the papers left open: which estimator gives the smallest complete file."""

from stereocodec.disparity.options import METHODS
from stereocodec.measure.papers.study import Findings, Material, by_name, rate_change
from stereocodec.measure.report.tables import percent
from stereocodec.schemes import DEFAULT_SCHEME

QUALITIES = (40, 75)
ANCHOR = "bma"


def run(material: Material) -> Findings:
    changes = {}
    for subject in material.pairs:
        curves = {
            method: [subject.file_point(DEFAULT_SCHEME, quality, method) for quality in QUALITIES]
            for method in METHODS
        }
        changes[subject.name] = {
            method: 0.0 if method == ANCHOR else rate_change(curve, curves[ANCHOR])
            for method, curve in curves.items()
        }
    ranked = sorted(METHODS, key=lambda method: sum(row[method] or 0 for row in changes.values()))
    table = by_name(
        f"Bytes of whole {DEFAULT_SCHEME} files at equal PSNR, against {ANCHOR}; smallest first",
        [(method, percent) for method in ranked],
        {name: [row[method] for method in ranked] for name, row in changes.items()},
    )
    return Findings([table])
