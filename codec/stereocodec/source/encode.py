"""From picture files to a .sic file, as the commands `encode` and `batch` go about it."""

import os
import stat
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sicfile.errors import StereoCodecError
from sicfile.source import Record, SourceFile, digest
from stereocodec.disparity.entropy import entropy_bits
from stereocodec.pipeline.encoder import Encoder
from stereocodec.pipeline.info import info
from stereocodec.pipeline.rate import Result
from stereocodec.runtime.files import blame, is_dash
from stereocodec.runtime.notices import notify
from stereocodec.schemes.distortion import psnr
from stereocodec.source.originals import for_samples, keep_original, size_of_original
from stereocodec.source.recipe import Recipe, read_contents, with_depth

_MAPS = ("block_lengths", "disparities")
# A JPEG source that is kept byte for byte takes about two thirds of its size, and hardly ever less
# than this. A smaller lossy file is not worth the comparison.
_LEAST_EXACT_SHARE = 0.5


@dataclass(frozen=True)
class Place:
    """The `names` that a file records, and how many folders it lies below their root."""

    names: tuple[str, ...]
    depth: int = 0


class NotExactError(StereoCodecError):
    """No .sic file restores a source's bytes or its exact samples."""


def encode_source(
    paths: Sequence[Path],
    recipe: Recipe,
    place: Place | None = None,
    measures: bool = True,
    only_exact: bool = False,
) -> Result:
    """Read and encode the pair in one file or two, with their record. Errors name the files.

    With `only_exact`, no time is spent on a file that could only approximate its source.
    """
    reading, options = recipe.reading, recipe.options
    contents = read_contents(paths)
    loaded = reading.load(paths, contents, options.max_pixels, bool(options.lossless))
    pair = with_depth(loaded.pair, reading.bit_depth, paths[0])
    files = tuple(SourceFile(digest(content)) for content in contents)
    record = Record(files, str(loaded.form), loaded.exact)
    if not reading.strip:
        record = _named(record, paths, place or Place(_telling_names(paths)))
    named_contents = list(zip(paths, contents, strict=True))
    with blame(*paths):
        if kept := keep_original(named_contents, pair, record, recipe):
            return kept
        if only_exact and not loaded.exact:
            raise NotExactError("a .sic file could only approximate it")
    loaded.announce()
    with blame(*paths):
        result = Encoder(pair, for_samples(options), record, measures).run()
    size = sum(map(len, contents))
    if result.header.lossless and not loaded.exact and len(result.data) > size:
        notify(
            f"the lossless file ({len(result.data):,} bytes) is larger than its "
            f"{loaded.form.targets[0].name} source ({size:,} bytes): "
            "keep the source, or give a --quality"
        )
    if not options.lossless and len(result.data) > _LEAST_EXACT_SHARE * size:
        exact = size_of_original(named_contents, pair, record, recipe)
        if exact is not None and exact < len(result.data):
            kind = "the lossy file is larger than --lossless makes it, which keeps every byte"
            notify(f"{paths[0]}: {kind} ({len(result.data):,} bytes against {exact:,})", kind)
    return result


def report(result: Result) -> dict[str, Any]:
    """What `encode --json` prints. An exact view has no PSNR."""
    summary = info(result.data)
    assert result.errors
    left, right = result.errors
    for name, error in (("psnr", (left + right) / 2), ("psnr_left", left), ("psnr_right", right)):
        summary[name] = psnr(error, result.header.bit_depth) if error else None
    sizes = {section["name"]: section["bytes"] for section in summary["sections"]}
    estimates = entropy_bits(result.disparity) if result.disparity else {}
    summary["maps"] = {
        name: {"entropy_bits": estimates.get(name, 0.0), "coded_bits": 8 * sizes.get(name, 0)}
        for name in _MAPS
    }
    return summary


def _named(record: Record, paths: Sequence[Path], place: Place) -> Record:
    """The record with names and times, unless a source is a pipe, which has neither."""
    if any(map(is_dash, paths)):
        return record
    with blame(*paths):
        states = [path.stat() for path in paths]
    if not all(stat.S_ISREG(state.st_mode) for state in states):
        return record
    times = [state.st_mtime_ns for state in states]
    files = tuple(map(SourceFile, record.digests, place.names, times))
    return replace(record, files=files, depth=place.depth)


def _telling_names(paths: Sequence[Path]) -> tuple[str, ...]:
    """The base names. Two that some file system takes for one keep the folders that differ."""
    rows = [Path(os.path.normpath(path.absolute())).parts[1:] for path in paths]
    while all(len(row) > 1 and row[0] == rows[0][0] for row in rows):
        rows = [row[1:] for row in rows]
    for count in range(1, max(map(len, rows)) + 1):
        names = tuple("/".join(row[-count:]) for row in rows)
        if len({name.casefold() for name in names}) == len(names):
            break
    return names
