"""Points that the user measured, from a CSV file as a program or a spreadsheet saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import charset_normalizer

from sicfile.errors import StereoCodecError
from stereocodec.measure.benchmark import Results, printable
from stereocodec.measure.metrics import METRICS
from stereocodec.measure.points import Point, bits_per_pixel, grouped
from stereocodec.runtime.files import blame, read_file

NAMES_IN_A_NOTICE = 10

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_DELIMITERS = ",;\t|"
_DECIMALS = ("bpp", *(metric.column for metric in METRICS))
_COLUMNS = ("pair", "codec", "bytes", "lossless", *_DECIMALS)
_LIMITS = {"ms_ssim": 1, "ssimulacra2": 100, "wrong_sgbm": 100, "wrong_bm": 100, "psnr": math.inf}

Cells = Mapping[str, str]
"""The text of a row, by column."""


@dataclass(frozen=True)
class Row:
    """A point before its pair's size is known, with 0 for a rate that is not given.

    `values` are those of the metrics, by column.
    """

    pair: str
    codec: str
    lossless: bool
    bytes: int
    bpp: float
    values: Mapping[str, float]


def read_rows(
    paths: Sequence[Path], pairs: Collection[str], labels: Collection[str]
) -> tuple[list[Row], list[str]]:
    """The rows for these pairs, and a line on each file that has rows for others.

    A codec that has one of the `labels` of the measured ones gets its file's name too.
    """
    rows: list[Row] = []
    notices = []
    spellings = _spellings(pairs)
    for path in paths:
        data = read_file(path)
        with blame(path):
            lines = dict(_lines(data))
            has_commas = any(
                "," in line.get(name, "") for line in lines.values() for name in _DECIMALS
            )
            unknown = []
            for number, cells in lines.items():
                name = _name(cells["pair"])
                if pair := spellings.get(name) or spellings.get(_loosely(name)):
                    with blame(f"line {number}"):
                        row = _row(pair, cells, "," if has_commas else ".")
                    codec = f"{row.codec} ({path.name})" if row.codec in labels else row.codec
                    rows.append(replace(row, codec=printable(codec)))
                else:
                    unknown.append(name or f"no name in line {number}")
        if names := list(dict.fromkeys(unknown)):
            others = len(names) - NAMES_IN_A_NOTICE
            listed = ", ".join(names[:NAMES_IN_A_NOTICE]) + f" and {others} more" * (others > 0)
            notices.append(
                f"{path}: left out the rows for unknown pairs: {listed}; "
                f"the measured pairs have names such as {next(iter(pairs))}"
            )
    return rows, notices


def add_rows(results: Results, rows: Sequence[Row]) -> None:
    """Add the rows of the pairs that were measured. A setting is a point's rank in its curve."""
    measured = {point.pair: point for point in results.points}
    usable = [row for row in rows if row.pair in measured]
    doubted = []
    for curve in grouped(usable, "pair", "codec", "lossless").values():
        points = {point.bpp: point for point in (_point(row, measured[row.pair]) for row in curve)}
        results.points += [
            replace(points[bpp], setting=rank) for rank, bpp in enumerate(sorted(points), start=1)
        ]
        doubted += [row for row in curve if _rates_differ(row, measured[row.pair])]
    for codec, (row, *_) in grouped(doubted, "codec").items():
        results.notices.append(
            f"{codec}: the bytes are used, and they differ from the bpp, first for {row.pair}; "
            "a rate here counts the pixels of both views"
        )


def _point(row: Row, measured: Point) -> Point:
    per_byte = bits_per_pixel(1, measured.width, measured.height)
    bpp = row.bytes * per_byte or row.bpp
    values: dict[str, Any] = dict(row.values)
    return Point(
        pair=row.pair,
        width=measured.width,
        height=measured.height,
        bit_depth=measured.bit_depth,
        codec=row.codec,
        peer=True,
        imported=True,
        lossless=row.lossless,
        setting=0,
        bytes=max(round(bpp / per_byte), 1),
        bpp=bpp,
        **values,
    )


def _rates_differ(row: Row, measured: Point) -> bool:
    """By more than a bpp that was rounded to two decimals can."""
    by_bytes = bits_per_pixel(row.bytes, measured.width, measured.height)
    return bool(row.bytes and row.bpp) and abs(by_bytes - row.bpp) > 0.01


def _lines(data: bytes) -> Iterator[tuple[int, Cells]]:
    """The rows under the header that are not empty, each with the number of its line."""
    text = charset_normalizer.from_bytes(data, threshold=1, cp_isolation=_ENCODINGS).best()
    if text is None or "\0" in str(text):
        raise StereoCodecError("is not text; save the sheet as CSV")
    for delimiter in _DELIMITERS:
        file = io.StringIO(str(text), newline="")
        reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise StereoCodecError(f"line {reader.line_num}: {error}") from None
        for index, (_, row) in enumerate(rows):
            if {"pair", "codec"} <= set(header := [*map(_column, row)]):
                return _under_header(header, rows[index + 1 :])
    raise StereoCodecError("has no header with the columns pair, codec, bpp or bytes, and psnr")


def _under_header(
    header: Sequence[str], rows: Sequence[tuple[int, list[str]]]
) -> Iterator[tuple[int, Cells]]:
    for needed in ("bpp", "bytes"), ("psnr",):
        if set(needed).isdisjoint(header):
            raise StereoCodecError(f"has no column {' or '.join(needed)}")
    for name in _COLUMNS:
        if header.count(name) > 1:
            raise StereoCodecError(f"has the column {name} twice")
    filled = [(number, row) for number, row in rows if any(row) and [*map(_column, row)] != header]
    if not filled:
        raise StereoCodecError("has no rows under its header")
    for number, row in filled:
        if any(row[len(header) :]):
            raise StereoCodecError(
                f"line {number}: has more cells than the header; put those with commas in quotes"
            )
        yield number, dict.fromkeys(header, "") | dict(zip(header, row, strict=False))


def _column(heading: str) -> str:
    """So "MS-SSIM" is `ms_ssim`, and "PSNR (dB)" is `psnr`."""
    return re.sub(r"[\W_]+", "_", heading.lower()).strip("_").replace("psnr_db", "psnr")


def _name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return " ".join(re.sub(r"^'(?=\s*[=+\-@])", "", cell).split())


def _spellings(pairs: Collection[str]) -> dict[str, str]:
    """Each pair by its name, and by its loose spelling unless another pair shares that."""
    loose: dict[str, list[str]] = {}
    for pair in pairs:
        loose.setdefault(_loosely(pair), []).append(pair)
    apart = {spelling: alike[0] for spelling, alike in loose.items() if len(alike) == 1}
    return apart | {pair: pair for pair in pairs}


def _loosely(name: str) -> str:
    """A spreadsheet drops the zeros before a number, and Windows turns a path's slashes."""
    name = unicodedata.normalize("NFC", " ".join(name.split())).casefold().replace("\\", "/")
    return re.sub(r"^0+(?=\d+$)", "", name)


def _row(pair: str, cells: Cells, decimal_mark: str) -> Row:
    if not (codec := _name(cells["codec"])):
        raise StereoCodecError("names no codec")
    values = {name: _decimal(name, cells[name]) for name in _DECIMALS if cells.get(name)}
    size = _whole(cells["bytes"], decimal_mark) if cells.get("bytes") else 0
    bpp = values.pop("bpp", 0)
    if not (size or bpp):
        raise StereoCodecError("has no rate above zero in bpp or bytes")
    if "psnr" not in values and "lossless" not in cells:
        raise StereoCodecError("has no psnr; write inf for a lossless codec")
    is_exact = values.setdefault("psnr", math.inf) == math.inf
    lossless = is_exact and cells.get("lossless", "").lower() not in ("false", "no", "0")
    return Row(pair, codec, lossless, size, bpp, values)


def _decimal(column: str, cell: str) -> float:
    """No such column reaches a thousand, so a comma can only be a decimal mark."""
    unit = {"psnr": "db", "bpp": "bpp", "wrong_sgbm": "%", "wrong_bm": "%"}.get(column, "")
    try:
        value = float(cell.lower().removesuffix(unit).replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise StereoCodecError(f"{column} is {cell!r}, which is not a number")
    least, most = -math.inf if column == "ssimulacra2" else 0, _LIMITS.get(column, 1000)
    if not least <= value <= most:
        raise StereoCodecError(f"{column} is {cell}, but must be from {least:g} to {most:g}")
    return value


def _whole(cell: str, decimal_mark: str) -> int:
    """Digits may stand in groups of three, apart by any mark but the file's decimal one."""
    digits, _, fraction = cell.partition(decimal_mark)
    if fraction.strip("0") or not re.fullmatch(r"\d{1,15}|\d{1,3}([.,'’\s]\d{3}){1,4}", digits):
        raise StereoCodecError(f"bytes is {cell!r}, which is not a whole number")
    return int(re.sub(r"\D", "", digits))
