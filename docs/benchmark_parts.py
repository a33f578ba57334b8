"""What each table of benchmarks.md measures, and how its rows are kept in measured/PART.json."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stereocodec.measure.contender import Contender
from stereocodec.measure.metrics import FOR_DEPTH, FOR_THE_EYE, Metric
from stereocodec.measure.peers import PEERS, PEERS_IN_A_RACE, PEERS_OF_ORIGINALS, Peer
from stereocodec.measure.points import Point, bits_per_pixel
from stereocodec.measure.variants import OriginalsVariant, Variant
from stereocodec.pipeline.options import EFFORTS
from stereocodec.runtime.files import write_file
from stereocodec.schemes import DEFAULT_SCHEME

DOCS = Path(__file__).parent
MEASURED = DOCS / "measured"

CLASSICAL = ("residual", "vls", "independent")
EYE_QUALITIES = (50.0, 65.0, 78.0, 88.0)
MEGAPIXELS = (24.0, 99.0)
TRUTH = "truth/{pair}-left-*.png"


@dataclass(frozen=True)
class Part:
    """`pairs` has the names of the pairs in each folder of the data, and `columns` what is kept.

    `usual` are the codecs that a run measures unless it is given others. The peers in `beside` are
    quick, and are always measured too, since ratios of times need one machine at one moment.
    """

    name: str
    pairs: Mapping[str, str]
    codecs: Mapping[str, Contender]
    usual: Sequence[str]
    columns: Sequence[str]
    metrics: tuple[Metric, ...] = ()
    beside: Sequence[str] = ()

    @property
    def path(self) -> Path:
        return MEASURED / f"{self.name}.json"

    def stored(self) -> dict[str, Any]:
        """The `setup`, the `machine` and the `rows` of each codec that was measured, in order."""
        codecs = json.loads(self.path.read_text("utf-8"))["codecs"] if self.path.exists() else {}
        return {name: codecs[name] for name in self.codecs if name in codecs}

    def store(self, name: str, machine: str, records: Sequence[object]) -> None:
        """Replace a codec's rows."""
        rows = [[_rounded(getattr(each, column)) for column in self.columns] for each in records]
        entry = {"setup": self.codecs[name].describe(), "machine": machine, "rows": rows}
        document = {"columns": self.columns, "codecs": self.stored() | {name: entry}}
        a_line_for_each_row = re.sub(r"\n {5}|\n {4}(?=\])", "", json.dumps(document, indent=1))
        write_file(self.path, f"{a_line_for_each_row}\n".encode(), force=True)

    def rows(self) -> list[tuple[Contender, dict[str, Any]]]:
        return [
            (self.codecs[name], dict(zip(self.columns, row, strict=True)))
            for name, entry in self.stored().items()
            for row in entry["rows"]
        ]

    def points(self) -> list[Point]:
        return [
            Point(
                codec=codec.label,
                peer=codec.is_peer,
                lossless=codec.lossless,
                tune=codec.tune,
                bit_depth=8,
                bpp=bits_per_pixel(row["bytes"], row["width"], row["height"]),
                **{"setting": 0, "psnr": math.inf} | row,
            )
            for codec, row in self.rows()
        ]


def _rounded(value: object) -> object:
    return round(value, 4) if isinstance(value, float) else value


def _efforts(**options: Any) -> dict[str, Contender]:
    return {effort: Variant(DEFAULT_SCHEME, effort=effort, **options) for effort in EFFORTS}


def _classical(lossless: bool = False) -> dict[str, Contender]:
    return {scheme: Variant(scheme, lossless=lossless) for scheme in CLASSICAL}


def _peers(
    names: str, tune: str = "psnr", among: Sequence[Peer] = PEERS, **settings: tuple[float, ...]
) -> dict[str, Contender]:
    """The first peer of each name that has no other tuning, with its usual settings or these."""
    peers: dict[str, Contender] = {}
    for name in names.split():
        peer = next(each for each in among if each.name == name and each.tune in (None, tune))
        peers[name] = replace(peer, settings=settings.get(name, peer.settings))
    return peers


_WITH_TRUTH = "art motorcycle piano sawtooth street teddy tsukuba"
_ALL = {"bench": "art motorcycle piano sawtooth street teddy terrace tsukuba"}
_SIZE = ("pair", "width", "height", "bytes")
_CURVE = (*_SIZE, "setting", "psnr")

PSNR = Part(
    "psnr",
    _ALL,
    _efforts() | _classical() | _peers("jpeg jpeg2000 jxl avif hevc av1"),
    EFFORTS,
    _CURVE,
)
LOSSLESS = Part(
    "lossless",
    _ALL,
    _efforts(lossless=True)
    | _classical(lossless=True)
    | _peers("png jpeg2000 jxl", among=[peer for peer in PEERS if peer.lossless]),
    EFFORTS,
    _SIZE,
)
EYE = Part(
    "eye",
    {"photographs": "abbey cat mound plant stones trail", "bench": "motorcycle street"},
    {"normal": Variant(DEFAULT_SCHEME, tune="perceptual", qualities=EYE_QUALITIES)}
    | _peers("jxl avif av1", "perceptual", jxl=(5.5, 2.8, 1.4, 0.7)),
    ["normal"],
    (*_SIZE, "setting", "ssimulacra2", "butteraugli"),
    FOR_THE_EYE,
)
DEPTH = Part(
    "depth",
    {"bench": _WITH_TRUTH},
    _efforts(tune="depth")
    | {"untuned": Variant(DEFAULT_SCHEME)}
    | _peers("hevc", hevc=(46, 42, 38, 34, 30, 26, 22, 18)),
    ["normal", "untuned"],
    (*_CURVE, "wrong_sgbm", "wrong_bm"),
    FOR_DEPTH,
)
ORIGINALS = Part(
    "originals",
    {"wild": "nintendo-3ds htc-evo fujifilm-w3 aiptek figurine sview chair handheld"},
    {effort: OriginalsVariant(effort=effort) for effort in EFFORTS}
    | _peers("jpeg jxl lepton", among=PEERS_OF_ORIGINALS),
    EFFORTS,
    (*_SIZE, "encode_processor_seconds", "decode_processor_seconds"),
    beside=["lepton"],
)
SPEED = Part(
    "speed",
    {"bench": "motorcycle street", "wild": "fujifilm-w3"},
    _efforts() | _peers("jpeg2000 hevc", among=PEERS_IN_A_RACE),
    EFFORTS,
    ("pair", "pixels", "encode", "decode", "preview"),
    beside=["jpeg2000"],
)
MEMORY = Part(
    "memory",
    {"bench": "motorcycle"},
    _efforts() | _classical(),
    ["normal"],
    ("width", "height", "encode_megabytes", "decode_megabytes"),
)

PARTS = {part.name: part for part in (PSNR, LOSSLESS, EYE, DEPTH, ORIGINALS, SPEED, MEMORY)}
