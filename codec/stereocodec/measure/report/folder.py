"""The report folder: the points as CSV and JSON, the plots, and a page that shows it all."""

import csv
import io
import json
import math
import os
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib import metadata, resources
from operator import attrgetter
from pathlib import Path
from typing import Any

import jinja2

from stereocodec.measure.benchmark import Results
from stereocodec.measure.comparison import Comparison
from stereocodec.measure.depth.matching import opencv_version
from stereocodec.measure.journal import JOURNAL_NAME, Journal
from stereocodec.measure.metrics import METRICS, MS_SSIM, PSNR, SSIMULACRA2, Metric
from stereocodec.measure.points import Point, grouped
from stereocodec.measure.report import tables
from stereocodec.measure.report.plots import mean_panel, plot
from stereocodec.measure.similarity import ssimulacra2_version
from stereocodec.runtime.files import blame, check_outputs, make_folder, write_file

PLOT_FORMATS = ("png", "svg")
MAIN_PLOTS = tuple(metric.plot for metric in METRICS)
PAIR_PLOTS = "pair-plots"
MAIN_FILES = (
    "index.html",
    "results.csv",
    "results.json",
    *(f"{name}.{suffix}" for name in MAIN_PLOTS for suffix in PLOT_FORMATS),
)


@dataclass(frozen=True)
class _Plot:
    """A plot on the page. Its path is relative to the folder, and has no suffix."""

    path: str
    caption: str


def open_report(folder: Path, force: bool = False, inputs: Sequence[Path] = ()) -> Journal:
    """Make a report folder, or take up an earlier one. With `force`, forget all saved points."""
    make_folder(folder)
    ours = (folder / JOURNAL_NAME).exists()
    check_outputs([folder / name for name in MAIN_FILES], force or ours, inputs)
    if force:
        with blame(folder):
            (folder / JOURNAL_NAME).unlink(missing_ok=True)
    return Journal(folder)


def write_report(
    folder: Path,
    results: Results,
    comparisons: Sequence[Comparison],
    on_means: Sequence[Comparison],
) -> None:
    """Write all files of the report, in place of those of an earlier run."""
    points, versions = results.points, _versions(results)
    document = {
        "versions": versions,
        "points": [_row(point) for point in points],
        "comparisons": [_entry(each) for each in comparisons if each.metric != MS_SSIM],
        "ms_ssim_comparisons": [_entry(each) for each in comparisons if each.metric == MS_SSIM],
        "mean_curve_comparisons": [_entry(each) for each in on_means],
        "failures": results.failures,
        "notices": results.notices,
    }
    _write_text(folder / "results.json", json.dumps(document, indent=1, allow_nan=False))
    _write_text(folder / "results.csv", _csv(points))
    mean_plots, pair_plots = _write_plots(folder, points)

    kinds = grouped(sorted(comparisons, key=attrgetter("lossless")), "lossless", "codec", "metric")
    variants = grouped((point for point in points if not point.peer), "codec")
    details = [
        *map(tables.by_pair, kinds.values()),
        tables.lossless_rates(points),
        *(tables.sections(points, codec) for codec in variants),
        tables.means(points),
        tables.times(points),
    ]
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True, lstrip_blocks=True).render(
        pairs=len(grouped(points, "pair")),
        imported=sum(point.imported for point in points),
        results=results,
        summaries=tables.summaries(comparisons, on_means),
        details=details,
        versions=versions,
        mean_plots=mean_plots,
        pair_plots=pair_plots,
    )
    _write_text(folder / "index.html", page)


def _versions(results: Results) -> dict[str, str]:
    """All that somebody needs to know to measure the same points."""
    versions = {
        f"{each.label}{', lossless' * each.lossless}": each.describe()
        for each in results.contenders
    } | environment()
    conditions = results.conditions
    if SSIMULACRA2 in conditions.metrics:
        versions["ssimulacra2"] = ssimulacra2_version()
    if conditions.for_depth:
        versions["OpenCV"] = opencv_version()
    if any(conditions.trim):
        versions["trim"] = "top {}, bottom {}, left {}, right {}".format(*conditions.trim)
    return versions


def _entry(comparison: Comparison) -> dict[str, Any]:
    entry, metric = dict(vars(comparison)), comparison.metric
    del entry["metric"], entry["decibels"]
    entry |= {"measure": metric.name, "psnr_decibels": None}
    return entry | (
        {f"{metric.column}_decibels": comparison.decibels} if metric.in_decibels else {}
    )


def environment() -> dict[str, str]:
    """The machine, and the libraries that the figures depend on."""
    processor = platform.processor() or platform.machine()
    if (listing := Path("/proc/cpuinfo")).exists():
        text = listing.read_text()
        processor = name[1] if (name := re.search(r"model name\s*: (.*)", text)) else processor
        processor += " with AVX-512" if "avx512f" in text else " with AVX2" * ("avx2" in text)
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


def _write_plots(folder: Path, points: Sequence[Point]) -> tuple[list[_Plot], list[_Plot]]:
    """The plots of the means, and those of single pairs."""

    def draw(path: str, shown: Sequence[Point], metric: Metric) -> list[_Plot]:
        panel = mean_panel(shown, metric)
        for suffix in PLOT_FORMATS if panel else ():
            picture = plot(panel, suffix, y_label=metric.axis, logarithmic=True, narrow=True)
            write_file(folder / f"{path}.{suffix}", picture, force=True)
        return [_Plot(path, f"{metric.axis}, {title}") for title in panel]

    with blame(folder):
        (folder / PAIR_PLOTS).mkdir(exist_ok=True)
        for name in (*MAIN_PLOTS, f"{PAIR_PLOTS}/pair-*"):
            for suffix in PLOT_FORMATS:
                for earlier in folder.glob(f"{name}.{suffix}"):
                    earlier.unlink()

    of_means = [each for metric in METRICS for each in draw(metric.plot, points, metric)]
    pairs = grouped((point for point in points if not point.lossless), "pair")
    of_pairs = [
        each
        for number, group in enumerate(pairs.values() if len(pairs) > 1 else (), start=1)
        for each in draw(f"{PAIR_PLOTS}/pair-{number}", group, PSNR)
    ]
    return of_means, of_pairs


def _write_text(path: Path, text: str) -> None:
    write_file(path, text.encode(errors="backslashreplace"), force=True)
