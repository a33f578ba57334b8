"""The facts of a file, printed for people or for programs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from stereocodec.cli.terminal import as_json_text, is_standard_output, one_line

FIDELITIES = {
    "bytes": "byte for byte",
    "samples": "with exact samples",
    "approximation": "as an approximation",
}

_CHANNELS = {1: "grey", 2: "grey with alpha", 3: "RGB", 4: "RGBA"}


def print_facts(path: Path, facts: Mapping[str, Any], as_json: bool) -> None:
    """Describe a file that was written, but not into that file if it is standard output."""
    click.echo(describe(path, facts, as_json), err=is_standard_output(path))


def describe(path: Path, facts: Mapping[str, Any], as_json: bool) -> str:
    """What `stereocodec.info` gives, with the PSNR and the maps where `facts` has them."""
    return as_json_text(facts) if as_json else "\n".join(_lines(path, facts))


def facts_in_a_line(path: Path, facts: Mapping[str, Any]) -> str:
    return (
        f"{one_line(path)}: {facts['width']}×{facts['height']}, {facts['scheme']}, "
        f"{facts['bytes']:,} bytes, {facts['bpp']:.4f} bpp, {_way_back(facts)}"
    )


def sum_of_facts(rows: Sequence[Mapping[str, Any]], failures: int) -> str:
    return f"{len(rows)} intact, of {sum(row['bytes'] for row in rows):,} bytes; {failures} failed"


def _lines(path: Path, facts: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"{one_line(path)}: two views of {facts['width']}×{facts['height']}, "
        f"{facts['bit_depth']}-bit {_CHANNELS[facts['channels']]}, scheme {facts['scheme']}"
    )
    yield f"{facts['bytes']:,} bytes, {facts['bpp']:.4f} bpp, {_quality(facts)}"
    yield _way_back(facts)
    yield ""
    yield f"  {'section':<14}{'bytes':>12}{'share':>8}"
    for section in facts["sections"]:
        name, size = section["name"], section["bytes"]
        row = f"  {name:<14}{size:>12,}{size / facts['bytes']:>8.1%}"
        if bits := facts.get("maps", {}).get(name):
            row += f"   {bits['coded_bits']:,} bits; entropy estimate {bits['entropy_bits']:,.0f}"
        yield row


def _way_back(facts: Mapping[str, Any]) -> str:
    names = " and ".join(facts["source"]["names"]) if facts["source"] else ""
    return one_line(f"restores {names or 'the pair'} {FIDELITIES[facts['restores']]}")


def _quality(facts: Mapping[str, Any]) -> str:
    if facts["lossless"] or "psnr" not in facts:
        return "lossless" if facts["lossless"] else "lossy"
    pair, left, right = (
        "infinite" if facts[name] is None else f"{facts[name]:.2f} dB"
        for name in ("psnr", "psnr_left", "psnr_right")
    )
    return f"PSNR {pair} (left {left}, right {right})"
