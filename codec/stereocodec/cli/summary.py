"""The summary of a file, printed for people or for programs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from stereocodec.cli.terminal import as_json_text, is_standard_output, one_line
from stereocodec.pipeline.info import FIDELITIES

_CHANNELS = {1: "grey", 2: "grey with alpha", 3: "RGB", 4: "RGBA"}


def print_summary(path: Path, summary: Mapping[str, Any], as_json: bool) -> None:
    """Describe a file that was written, but not into that file if it is standard output."""
    click.echo(describe(path, summary, as_json), err=is_standard_output(path))


def describe(path: Path, summary: Mapping[str, Any], as_json: bool) -> str:
    """What `stereocodec.info` gives, with the PSNR and the maps where `summary` has them."""
    return as_json_text(summary) if as_json else "\n".join(_lines(path, summary))


def summary_in_a_line(path: Path, summary: Mapping[str, Any]) -> str:
    return (
        f"{one_line(path)}: {summary['width']}×{summary['height']}, {summary['scheme']}, "
        f"{summary['bytes']:,} bytes, {summary['bpp']:.4f} bpp, {_way_back(summary)}"
        + f", within {summary['max_error']} levels"
        * bool(summary["max_error"])
    )


def sum_of_summaries(rows: Sequence[Mapping[str, Any]], copies: int, failures: int) -> str:
    others = f"; {counted(copies, 'other file')} intact" * bool(copies)
    size = sum(row["bytes"] for row in rows)
    return f"{len(rows)} intact, of {size:,} bytes{others}; {failures} failed"


def grades_in_words(counts: Mapping[Any, int]) -> str:
    """As in "5 byte for byte, 1 with exact samples"."""
    return ", ".join(
        f"{counts[key]} {words}" for key, words in FIDELITIES.items() if counts.get(key)
    )


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _lines(path: Path, summary: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"{one_line(path)}: two views of {summary['width']}×{summary['height']}, "
        f"{summary['bit_depth']}-bit {_CHANNELS[summary['channels']]}, scheme {summary['scheme']}"
    )
    yield f"{summary['bytes']:,} bytes, {summary['bpp']:.4f} bpp, {_quality(summary)}"
    if tile := summary.get("tile"):
        yield f"in tiles of {tile}×{tile}"
    yield _way_back(summary)
    yield ""
    yield f"  {'section':<14}{'bytes':>12}{'share':>8}"
    for section in summary["sections"]:
        name, size = section["name"], section["bytes"]
        row = f"  {name:<14}{size:>12,}{size / summary['bytes']:>8.1%}"
        if bits := summary.get("maps", {}).get(name):
            row += f"   {bits['coded_bits']:,} bits; entropy estimate {bits['entropy_bits']:,.0f}"
        yield row


def _way_back(summary: Mapping[str, Any]) -> str:
    names = " and ".join(summary["source"]["names"]) if summary["source"] else ""
    return one_line(f"restores {names or 'the pair'} {FIDELITIES[summary['restores']]}")


def _quality(summary: Mapping[str, Any]) -> str:
    if summary["lossless"]:
        return "lossless"
    bound = f", no sample off by more than {summary['max_error']}" * bool(summary["max_error"])
    if "psnr" not in summary:
        return f"lossy{bound}"
    pair, left, right = (
        "infinite" if summary[name] is None else f"{summary[name]:.2f} dB"
        for name in ("psnr", "psnr_left", "psnr_right")
    )
    return f"PSNR {pair} (left {left}, right {right}){bound}"
