"""The report folder: the points as CSV and JSON, the plots, and a page that shows it all."""

import csv
import io
import json
import math
import os
import platform
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2

from stereocodec.measure import curves, tables
from stereocodec.measure.comparison import Comparison, grouped
from stereocodec.measure.journal import JOURNAL_NAME, Journal
from stereocodec.measure.plots import plot
from stereocodec.measure.points import Point
from stereocodec.measure.similarity import ssimulacra2_version
from stereocodec.measure.sweep import Results
from stereocodec.runtime.files import blame, check_outputs, write_file

PLOT_FORMATS = ("png", "svg")
MAIN_PLOTS = ("rate-distortion", "ms-ssim", "ssimulacra2")
PAIR_PLOTS = "pair-plots"
MAIN_FILES = (
    "index.html",
    "results.csv",
    "results.json",
    *(f"{name}.{suffix}" for name in MAIN_PLOTS for suffix in PLOT_FORMATS),
)


@dataclass(frozen=True)
class _Figure:
    """A plot on the page. Its path is relative to the folder, and has no suffix."""

    path: str
    caption: str


def open_report(folder: Path, force: bool = False) -> Journal:
    """Make a report folder, or take up an earlier one. With `force`, forget all saved points."""
    with blame(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if force:
            (folder / JOURNAL_NAME).unlink(missing_ok=True)
    ours = (folder / JOURNAL_NAME).exists()
    check_outputs([folder / name for name in MAIN_FILES], force or ours)
    return Journal(folder)


def write_report(folder: Path, results: Results, comparisons: Sequence[Comparison]) -> None:
    """Write all files of the report, in place of those of an earlier run."""
    versions = {
        f"{each.label}{', lossless' * each.lossless}": each.describe()
        for each in results.contenders
    } | environment()
    if any(point.ssimulacra2 is not None for point in results.points):
        versions["ssimulacra2"] = ssimulacra2_version()
    document = {
        "versions": versions,
        "points": [_row(point) for point in results.points],
        "comparisons": [asdict(each) for each in comparisons],
        "failures": results.failures,
        "notices": results.notices,
    }
    _write_text(folder / "results.json", json.dumps(document, indent=1, allow_nan=False))
    _write_text(folder / "results.csv", _csv(results.points))
    main_figures, pair_figures = _write_plots(folder, results.points)

    variants = grouped((point for point in results.points if not point.peer), "codec")
    details = [
        *(tables.by_pair(comparisons, codec, lossless=False) for codec in variants),
        *(tables.by_pair(comparisons, codec, lossless=True) for codec in variants),
        tables.lossless_rates(results.points),
        *(tables.sections(results.points, codec) for codec in variants),
        tables.means(results.points),
        tables.times(results.points),
    ]
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True, lstrip_blocks=True).render(
        pairs=len(grouped(results.points, "pair")),
        results=results,
        summaries=tables.summaries(comparisons),
        details=details,
        versions=tables.Table("Versions", ["what", "version and options"], [*versions.items()], 2),
        main_figures=main_figures,
        pair_figures=pair_figures,
    )
    _write_text(folder / "index.html", page)


def environment() -> dict[str, str]:
    """The machine, and the libraries that the figures depend on."""
    processor = platform.processor() or platform.machine()
    if (listing := Path("/proc/cpuinfo")).exists():
        lines = [line for line in listing.read_text().splitlines() if line.startswith("model name")]
        processor = lines[0].partition(":")[2].strip() if lines else processor
    libraries = ("numpy", "numba", "pillow", "imagecodecs")
    return {
        "machine": f"{processor}, {os.cpu_count()} cores, {platform.system()}",
        "Python": platform.python_version(),
        **{library: metadata.version(library) for library in libraries},
    }


def _row(point: Point) -> dict[str, Any]:
    """An exact view's PSNR is None, as JSON has no infinity. Lossless coding has no setting."""
    row = {name: None if value == math.inf else value for name, value in asdict(point).items()}
    return row | {"setting": None} if point.lossless else row


def _csv(points: Sequence[Point]) -> str:
    rows = []
    for point in points:
        row = _row(point)
        row |= {f"bytes_{name}": size for name, size in row.pop("sections").items()}
        row |= {f"entropy_bits_{name}": bits for name, bits in row.pop("map_entropy_bits").items()}
        rows.append({name: _cell(value) for name, value in row.items()})
    output = io.StringIO()
    writer = csv.DictWriter(output, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return output.getvalue()


def _cell(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return round(value, 6) if isinstance(value, float) else value


def _write_plots(folder: Path, points: Sequence[Point]) -> tuple[list[_Figure], list[_Figure]]:
    """The plots of the means, and those of single pairs."""

    def draw(
        path: str, shown: Sequence[Point], axis: str, quality: Callable[[Point], float]
    ) -> _Figure:
        title = curves.title_of(shown)
        panels = {title: curves.mean_lines(shown, quality)}
        for suffix in PLOT_FORMATS:
            picture = plot(panels, suffix, y_label=axis, logarithmic=True)
            write_file(folder / f"{path}.{suffix}", picture, force=True)
        return _Figure(path, f"{axis}, {title}")

    with blame(folder):
        (folder / PAIR_PLOTS).mkdir(exist_ok=True)
        for name in (*MAIN_PLOTS, f"{PAIR_PLOTS}/pair-*"):
            for suffix in PLOT_FORMATS:
                for earlier in folder.glob(f"{name}.{suffix}"):
                    earlier.unlink()

    main_figures = []
    if shown := curves.comparable(points):
        main_figures.append(draw(MAIN_PLOTS[0], shown, "PSNR (dB)", curves.psnr_of))
    if shown := [point for point in shown if point.ms_ssim is not None]:
        main_figures.append(draw(MAIN_PLOTS[1], shown, "MS-SSIM (dB)", curves.ms_ssim_of))
    if shown := curves.comparable([point for point in points if point.ssimulacra2 is not None]):
        main_figures.append(draw(MAIN_PLOTS[2], shown, "SSIMULACRA 2", curves.ssimulacra2_of))
    pairs = grouped((point for point in points if not point.lossless), "pair")
    pair_figures = [
        draw(f"{PAIR_PLOTS}/pair-{number}", group, "PSNR (dB)", curves.psnr_of)
        for number, group in enumerate(pairs.values(), start=1)
        if len(pairs) > 1
    ]
    return main_figures, pair_figures


def _write_text(path: Path, text: str) -> None:
    write_file(path, text.encode(errors="backslashreplace"), force=True)
