"""Rate-distortion plots, as PNG and SVG."""

import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from stereocodec.measure.curves import curve_of, mean_points
from stereocodec.measure.metrics import Metric
from stereocodec.measure.points import Point, grouped

# Okabe and Ito's colours stay apart for colour-blind readers, and the markers do in grey print.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")
MARKERS = "osD^vP*X<>h"
PANEL_INCHES = (6.4, 4.4)
DOTS_PER_INCH = 130
TITLE_LETTERS_PER_INCH = 9

# As wide as a phone's screen, or about a paper's column, so that neither shrinks its letters much.
NARROW_PANEL_INCHES = (4.0, 3.3)
NARROW_DOTS_PER_INCH = 200
LEGEND_ROW_INCHES = 0.19
LONGEST_LABEL_OF_TWO_COLUMNS = 22


@dataclass(frozen=True)
class Line:
    """A labelled curve of (x, y) points. Dashes set a baseline or a peer apart."""

    label: str
    points: Sequence[tuple[float, float]]
    dashed: bool = False


def mean_panel(points: Sequence[Point], metric: Metric) -> dict[str, list[Line]]:
    """Each codec's mean curve, under a title that tells the pairs. Empty if none has a value."""
    return {
        title: [
            Line(
                codec if peer else f"stereocodec {codec}",
                [(rate, metric.plotted(value)) for rate, value in curve_of(curve, metric)],
                dashed=peer and not curve[0].imported,
            )
            for (codec, peer), curve in grouped(means, "codec", "peer").items()
        ]
        for title, means in grouped(mean_points(points, metric), "pair").items()
    }


def plot(
    panels: Mapping[str, Sequence[Line]],
    file_format: str = "png",
    *,
    x_label: str = "bits per pixel",
    y_label: str = "PSNR (dB)",
    logarithmic: bool = False,
    narrow: bool = False,
) -> bytes:
    """A "png" or "svg" file with one panel for each title, two in a row.

    A label has the same colour and marker in every panel. `logarithmic` applies to the x axis.
    A `narrow` plot has one panel, with the legend under it.
    """
    labels = dict.fromkeys(line.label for lines in panels.values() for line in lines)
    looks = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    styles = dict(zip(labels, looks, strict=False))
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    # Titles are users' names, in which a dollar sign is no formula. The salt keeps an SVG's bytes.
    settings = matplotlib.rc_context({"text.parse_math": False, "svg.hashsalt": "stereocodec"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        width, height = NARROW_PANEL_INCHES if narrow else PANEL_INCHES
        figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
        for index, (title, lines) in enumerate(panels.items(), start=1):
            axes = figure.add_subplot(rows, columns, index)
            wrapped = textwrap.fill(title, round(TITLE_LETTERS_PER_INCH * width))
            axes.set(title=wrapped, xlabel=x_label, ylabel=y_label)
            _draw(axes, lines, styles, logarithmic)
            if narrow:
                _add_legend_below(figure, axes, [line.label for line in lines])
            else:
                axes.legend(fontsize="small", frameon=False)
        output, dots = io.BytesIO(), NARROW_DOTS_PER_INCH if narrow else DOTS_PER_INCH
        figure.savefig(output, format=file_format, dpi=dots, metadata={"Date": None})
    return output.getvalue()


def _draw(
    axes: Axes, lines: Sequence[Line], styles: Mapping[str, tuple[str, str]], logarithmic: bool
) -> None:
    for line in lines:
        points = sorted(point for point in line.points if math.isfinite(point[1]))
        colour, marker = styles[line.label]
        axes.plot(
            [x for x, _ in points],
            [y for _, y in points],
            label=line.label,
            color=colour,
            marker=marker,
            markersize=3.5 if line.dashed else 4.5,
            linestyle="--" if line.dashed else "-",
            linewidth=1.1 if line.dashed else 1.8,
            zorder=2 if line.dashed else 3,
        )
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e4e4e4", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)


def _add_legend_below(figure: Figure, axes: Axes, labels: Sequence[str]) -> None:
    columns = 2 if max(map(len, labels)) <= LONGEST_LABEL_OF_TWO_COLUMNS else 1
    rows = math.ceil(len(labels) / columns)
    figure.set_figheight(figure.get_figheight() + LEGEND_ROW_INCHES * rows)
    figure.legend(
        axes.lines, labels, loc="outside lower center", ncols=columns, fontsize=9.5, frameon=False
    )
