"""Putting a part's findings into a Markdown page, between that part's markers."""

import io
import re
from pathlib import Path
from urllib.parse import quote

from PIL import Image

from stereocodec.measure.papers.study import Findings
from stereocodec.measure.report.plots import plot
from stereocodec.measure.report.tables import markdown
from stereocodec.runtime.files import read_file, write_file

_PLOT_COLOURS = 64  # a palette makes a plot a quarter as large, and looks the same


def publish(page: Path, part: str, findings: Findings) -> None:
    """Replace what stands between the part's markers, or add it at the end. Other text stays."""
    pieces = [f"{_as_text(each.title)}:\n\n{markdown(each, _as_text)}" for each in findings.tables]
    if findings.panels:
        picture = page.with_name(f"{page.stem}-{part}.png")
        write_file(picture, _small_plot(findings), force=True)
        pieces.append(f"![Rate and PSNR: {part}]({quote(picture.name)})")
    begin, end = f"<!-- begin {part} -->", f"<!-- end {part} -->"
    block = "\n\n".join([begin, *pieces, end]).encode(errors="replace")

    text = read_file(page) if page.exists() else b"# The papers, measured\n"
    between = re.search(f"{begin}(?:(?!<!-- begin ).)*?{end}".encode(), text, re.DOTALL)
    if between:
        text = text[: between.start()] + block + text[between.end() :]
    else:
        text += f"\n## {part}\n\n".encode() + block + b"\n"
    write_file(page, text, force=True)


def _as_text(words: str) -> str:
    """Names of users' files must not become markup."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(words.split()))


def _small_plot(findings: Findings) -> bytes:
    drawn = Image.open(io.BytesIO(plot(findings.panels, x_label=findings.x_label)))
    small = io.BytesIO()
    palette = drawn.convert("RGB").quantize(_PLOT_COLOURS, Image.Quantize.FASTOCTREE)
    palette.save(small, "PNG", optimize=True)
    return small.getvalue()
