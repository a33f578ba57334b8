"""Our own codec as a contender, through the functions that users call."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from itertools import product
from pathlib import Path
from typing import ClassVar

import sicfile
import stereocodec
from sicfile.errors import StereoCodecError
from stereocodec.disparity.entropy import entropy_bits
from stereocodec.measure.contender import EXACT, LeftOut, RoundTrip, Views, timed
from stereocodec.measure.options import QUALITIES
from stereocodec.measure.peers.originals import jpeg_files
from stereocodec.pipeline.options import TUNES
from stereocodec.schemes import CAPABILITIES, ORIGINALS_SCHEME

# A change in these cannot change a file or its pixels.
_BYSTANDERS = {"__pycache__", "cli", "collection", "measure", "viewer"}
_WARM_UP_SIDE = 96

_warm: set[object] = set()


@dataclass(frozen=True)
class Variant:
    """A `Contender`. Its settings are `qualities` or the usual ones, or `EXACT` if lossless."""

    scheme: str
    disparity: str = "auto"
    effort: str = "normal"
    lossless: bool = False
    qualities: tuple[float, ...] = ()
    tune: str = TUNES[0]
    is_peer: ClassVar[bool] = False

    @property
    def label(self) -> str:
        words = self.scheme, self.disparity, self.effort, self.tune
        return " ".join(word for word in words if word not in ("auto", "normal", TUNES[0]))

    @property
    def settings(self) -> tuple[float, ...]:
        return EXACT if self.lossless else self.qualities or QUALITIES[self.tune]

    def describe(self) -> str:
        version = f"stereocodec {metadata.version('stereocodec')} (build {build_digest()})"
        options = f"scheme {self.scheme}, disparity {self.disparity}, effort {self.effort}"
        return f"{version}; {options}, {'lossless' if self.lossless else f'tune {self.tune}'}"

    def round_trip(self, views: Views, setting: float) -> RoundTrip:
        self.warm_up(views, setting)
        data, encoding = timed(lambda: self.encode(views, setting))
        pair, decoding = timed(lambda: stereocodec.decode(data))
        sections = {each["name"]: each["bytes"] for each in stereocodec.info(data)["sections"]}
        entropy = entropy_bits(pair.disparity) if pair.disparity else {}
        return RoundTrip(
            len(data), pair.left, pair.right, encoding, decoding, sections, entropy, data
        )

    def encode(self, views: Views, setting: float) -> bytes:
        return stereocodec.encode(
            views.left,
            views.right,
            quality=None if self.lossless else setting,
            lossless=self.lossless,
            scheme=self.scheme,
            disparity=self.disparity,
            effort=self.effort,
            tune=self.tune,
            bit_depth=views.bit_depth,
        )

    def warm_up(self, views: Views, setting: float) -> None:
        """Code a corner once in each process, so that no time counts the loading of kernels."""
        if (kind := (self, views.left.ndim)) not in _warm:
            corner = slice(_WARM_UP_SIDE), slice(_WARM_UP_SIDE)
            small = Views(views.left[corner], views.right[corner], views.bit_depth)
            stereocodec.decode(self.encode(small, setting))
            _warm.add(kind)


@dataclass(frozen=True)
class OriginalsVariant:
    """A `Contender`: the scheme that stores a JPEG source byte for byte."""

    disparity: str = "auto"
    effort: str = "normal"
    is_peer: ClassVar[bool] = False
    lossless: ClassVar[bool] = True
    tune: ClassVar[None] = None
    settings: ClassVar[tuple[float, ...]] = EXACT

    @property
    def label(self) -> str:
        return self._alike.label

    def describe(self) -> str:
        return self._alike.describe()

    def round_trip(self, views: Views, setting: float) -> RoundTrip:
        """The first pair of a process is coded twice, so that no time counts loading kernels."""
        if self not in _warm:
            _warm.add(self)
            self.round_trip(views, setting)
        files = jpeg_files(views)
        data, encoding = timed(lambda: self._encode(views))
        about = stereocodec.info(data)
        if about["scheme"] != ORIGINALS_SCHEME:
            raise LeftOut("the scheme cannot take this JPEG")
        restored, decoding = timed(lambda: stereocodec.restore(data))
        if list(restored.values()) != files:
            raise StereoCodecError("other bytes came back")
        sections = {each["name"]: each["bytes"] for each in about["sections"]}
        return RoundTrip(len(data), views.left, views.right, encoding, decoding, sections)

    def _encode(self, views: Views) -> bytes:
        assert views.source, "`jpeg_files` has checked it"
        return stereocodec.encode_file(
            *views.source.paths,
            layout=views.source.layout,
            crop=views.crop,
            lossless=True,
            effort=self.effort,
            disparity=self.disparity,
        )

    @property
    def _alike(self) -> Variant:
        return Variant(ORIGINALS_SCHEME, self.disparity, self.effort, lossless=True)


def combinations(
    schemes: Sequence[str],
    methods: Sequence[str],
    efforts: Sequence[str],
    qualities: Sequence[float] = (),
    tunes: Sequence[str] = TUNES[:1],
) -> list[Variant]:
    """Each combination, lossy and lossless. A scheme passes over the options that it lacks.

    Without `qualities`, each tuning takes its usual ones.
    """
    variants = []
    for scheme, method, effort in product(schemes, methods, efforts):
        can = CAPABILITIES[scheme]
        plain = Variant(scheme, method if can.uses_map else "auto", effort)
        for tune in tunes if can.can_be_tuned else TUNES[:1]:
            variants.append(replace(plain, qualities=tuple(qualities), tune=tune))
        variants.append(replace(plain, lossless=True))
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
