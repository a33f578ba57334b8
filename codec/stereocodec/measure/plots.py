"""Rate-distortion plots, as PNG and SVG."""

import io
import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

# Okabe and Ito's colours stay apart for colour-blind readers, and the markers do in grey print.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")
MARKERS = "osD^vP*X<>h"
PANEL_INCHES = (6.4, 4.4)
DOTS_PER_INCH = 130


@dataclass(frozen=True)
class Line:
    """A labelled curve of (x, y) points. Dashes set a baseline or a peer apart."""

    label: str
    points: Sequence[tuple[float, float]]
    dashed: bool = False


def plot(
    panels: Mapping[str, Sequence[Line]],
    file_format: str = "png",
    *,
    x_label: str = "bits per pixel",
    y_label: str = "PSNR (dB)",
    logarithmic: bool = False,
) -> bytes:
    """A "png" or "svg" file with one panel for each title, two in a row.

    A label has the same colour and marker in every panel. `logarithmic` applies to the x axis.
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
        size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
        figure = Figure(figsize=size, layout="constrained")
        for index, (title, lines) in enumerate(panels.items(), start=1):
            axes = figure.add_subplot(rows, columns, index)
            axes.set(title=title, xlabel=x_label, ylabel=y_label)
            _draw(axes, lines, styles, logarithmic)
        output = io.BytesIO()
        figure.savefig(output, format=file_format, dpi=DOTS_PER_INCH, metadata={"Date": None})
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
    axes.legend(fontsize="small", frameon=False)
