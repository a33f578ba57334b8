"""The facts of a file, printed for people or for programs."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from stereocodec.cli.terminal import as_json_text, is_standard_output, one_line

_CHANNELS = {1: "grey", 2: "grey with alpha", 3: "RGB", 4: "RGBA"}


def print_facts(path: Path, facts: Mapping[str, Any], as_json: bool) -> None:
    """Print what `stereocodec.info` gives, with the PSNR and the maps where `facts` has them."""
    text = as_json_text(facts) if as_json else "\n".join(_lines(path, facts))
    click.echo(text, err=is_standard_output(path))


def _lines(path: Path, facts: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"{one_line(path)}: two views of {facts['width']}×{facts['height']}, "
        f"{facts['bit_depth']}-bit {_CHANNELS[facts['channels']]}, scheme {facts['scheme']}"
    )
    yield f"{facts['bytes']:,} bytes, {facts['bpp']:.4f} bpp, {_quality(facts)}"
    yield ""
    yield f"  {'section':<14}{'bytes':>12}{'share':>8}"
    for section in facts["sections"]:
        name, size = section["name"], section["bytes"]
        row = f"  {name:<14}{size:>12,}{size / facts['bytes']:>8.1%}"
        if bits := facts.get("maps", {}).get(name):
            row += f"   {bits['coded_bits']:,} bits; entropy estimate {bits['entropy_bits']:,.0f}"
        yield row


def _quality(facts: Mapping[str, Any]) -> str:
    if facts["lossless"] or "psnr" not in facts:
        return "lossless" if facts["lossless"] else "lossy"
    pair, left, right = (
        "infinite" if facts[name] is None else f"{facts[name]:.2f} dB"
        for name in ("psnr", "psnr_left", "psnr_right")
    )
    return f"PSNR {pair} (left {left}, right {right})"
