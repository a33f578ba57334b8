"""Our own codec as a contender, through the functions that users call."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from itertools import product
from pathlib import Path
from typing import ClassVar

import sicfile
import stereocodec
from stereocodec.disparity.entropy import entropy_bits
from stereocodec.measure.contender import EXACT, RoundTrip, Views, timed
from stereocodec.measure.options import QUALITIES
from stereocodec.schemes import CAPABILITIES

# A change in these cannot change a file or its pixels.
_BYSTANDERS = {"__pycache__", "cli", "collection", "measure", "viewer"}
_WARM_UP_SIDE = 96

_warm: set[tuple[object, ...]] = set()


@dataclass(frozen=True)
class Variant:
    """A `Contender`. Its settings are qualities, or `EXACT` if it is lossless."""

    scheme: str
    disparity: str = "auto"
    effort: str = "normal"
    lossless: bool = False
    qualities: tuple[float, ...] = QUALITIES
    is_peer: ClassVar[bool] = False

    @property
    def label(self) -> str:
        words = self.scheme, self.disparity, self.effort
        return " ".join(word for word in words if word not in ("auto", "normal"))

    @property
    def settings(self) -> tuple[float, ...]:
        return EXACT if self.lossless else self.qualities

    def describe(self) -> str:
        version = f"stereocodec {metadata.version('stereocodec')} (build {build_digest()})"
        options = f"scheme {self.scheme}, disparity {self.disparity}, effort {self.effort}"
        return f"{version}; {options}{', lossless' * self.lossless}"

    def takes(self, views: Views) -> bool:
        return True

    def round_trip(self, views: Views, setting: float) -> RoundTrip:
        self.warm_up(views, setting)
        data, encode_seconds = timed(lambda: self.encode(views, setting))
        pair, decode_seconds = timed(lambda: stereocodec.decode(data))
        sections = {each["name"]: each["bytes"] for each in stereocodec.info(data)["sections"]}
        entropy = entropy_bits(pair.disparity) if pair.disparity else {}
        times = encode_seconds, decode_seconds
        return RoundTrip(len(data), pair.left, pair.right, *times, sections, entropy)

    def encode(self, views: Views, setting: float) -> bytes:
        return stereocodec.encode(
            views.left,
            views.right,
            quality=None if self.lossless else setting,
            lossless=self.lossless,
            scheme=self.scheme,
            disparity=self.disparity,
            effort=self.effort,
            bit_depth=views.bit_depth,
        )

    def warm_up(self, views: Views, setting: float) -> None:
        """Code a corner once in each process, so that no time counts the loading of kernels."""
        if (kind := (self, views.left.ndim)) not in _warm:
            corner = slice(_WARM_UP_SIDE), slice(_WARM_UP_SIDE)
            small = Views(views.left[corner], views.right[corner], views.bit_depth)
            stereocodec.decode(self.encode(small, setting))
            _warm.add(kind)


def combinations(
    schemes: Sequence[str],
    methods: Sequence[str],
    efforts: Sequence[str],
    qualities: Sequence[float] = QUALITIES,
) -> list[Variant]:
    """Each combination, lossy and lossless. The scheme without a map takes no method."""
    variants = (
        Variant(
            scheme,
            method if CAPABILITIES[scheme].uses_map else "auto",
            effort,
            lossless,
            (*qualities,),
        )
        for scheme, method, effort, lossless in product(schemes, methods, efforts, (False, True))
    )
    return list(dict.fromkeys(variants))


@cache
def build_digest() -> str:
    """Changes with any edit to the codec or its models, which a version number would miss."""
    return folder_digest(*(Path(package.__path__[0]) for package in (sicfile, stereocodec)))


def folder_digest(*folders: Path) -> str:
    """Twelve digits for the names and contents of all files that take part in coding."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            relative = path.relative_to(folder)
            if path.is_file() and _BYSTANDERS.isdisjoint(relative.parts):
                digest.update(relative.as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]
