"""Table 1 of the R-algorithm's paper, on those of its pairs that are at hand."""

import math

from stereocodec import formats
from stereocodec.disparity.papers import r
from stereocodec.disparity.papers.block_errors import grid_map, match_grid
from stereocodec.disparity.papers.defaults import FilledSearch
from stereocodec.measure.papers.study import Findings, Material, RateAndPsnr, Subject
from stereocodec.measure.report.tables import Table

# The pair, the block size, and the points of BMA and of R.
PAPER: tuple[tuple[str, int, RateAndPsnr, RateAndPsnr], ...] = (
    ("tsukuba", 4, (0.338, 35.12), (0.188, 34.98)),
    ("tsukuba", 4, (0.338, 35.12), (0.140, 34.50)),  # from the text on Figure 6
    ("tsukuba", 6, (0.138, 32.95), (0.084, 32.88)),
    ("tsukuba", 8, (0.074, 32.08), (0.046, 32.00)),
    ("sawtooth", 4, (0.362, 33.37), (0.285, 33.30)),
    ("sawtooth", 6, (0.154, 31.79), (0.126, 31.74)),
    ("sawtooth", 8, (0.085, 30.69), (0.069, 30.62)),
    ("teddy", 4, (0.416, 26.14), (0.266, 26.06)),
    ("teddy", 6, (0.177, 25.10), (0.110, 25.03)),
    ("teddy", 8, (0.095, 24.37), (0.062, 24.31)),
)

_LAMBDAS = (1.0, 4096.0)
_HALVINGS = 10


def run(material: Material) -> Findings:
    subjects = {subject.name.lower(): subject for subject in material.pairs}
    subjects.pop("tsukuba", None)  # only two particular views give the paper's figures
    views = {path.stem: path for path in material.scenes.get("tsukuba", ())}
    if {"view2", "view3"} <= views.keys():
        subjects["tsukuba"] = Subject("tsukuba", formats.read(views["view2"], views["view3"]))

    rows = []
    for name, block, paper_bma, paper_r in PAPER:
        if name in subjects:
            plain, refined, lagrangian = _points(subjects[name], block, paper_r[0])
            points = (f"{y:.2f} / {x:.3f}" for x, y in (paper_bma, plain, paper_r, refined))
            rows.append([name, str(block), *points, f"{lagrangian:.3g}"])
    header = "pair", "block", "paper's BMA", "our BMA", "paper's R", "our R", "at λ"
    return Findings([Table("PSNR in dB / entropy in bpp", header, rows)])


def _points(subject: Subject, block: int, rate: float) -> tuple[RateAndPsnr, RateAndPsnr, float]:
    """The point of BMA, and that of R at the least λ which keeps within `rate`, with that λ."""
    filled = FilledSearch(block, precision=4)
    costs = match_grid(*subject.grey, filled)

    def point(lagrangian: float) -> RateAndPsnr:
        vectors = costs.vectors(r.refine(costs, lagrangian))
        return subject.point(grid_map(subject.grey[1], filled, vectors))

    low, high = _LAMBDAS
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if point(middle)[0] <= rate else (middle, high)
    return point(0.0), point(high), high
