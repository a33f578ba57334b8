"""The ways to code a pair, and what each can do. Light enough for `--help` to import."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stereocodec.schemes.base import (
        SchemeDecoder,
        SchemeEncoder,
        Selecting,
        SelectingCodec,
        SourceDecoder,
        WholeCodec,
    )

DEFAULT_SCHEME = "predictive"

ORIGINALS_SCHEME = "jpeg"
"""The scheme that a JPEG source is offered to."""


@dataclass(frozen=True)
class Capabilities:
    """What a scheme can do.

    With `can_be_cut`, the start of its stream is a valid file of a lower rate. With
    `previews_low_band`, its `preview` is a wavelet's low band, which lies off centre. With
    `keeps_source`, it codes a source's files and not samples, and restores them byte for byte.
    """

    uses_map: bool = True
    can_be_cut: bool = False
    can_be_tuned: bool = False
    keeps_source: bool = False
    previews_low_band: bool = False


CAPABILITIES = {
    "predictive": Capabilities(can_be_tuned=True, previews_low_band=True),
    "residual": Capabilities(),
    "vls": Capabilities(can_be_cut=True),
    "independent": Capabilities(uses_map=False),
    "jpeg": Capabilities(keeps_source=True),
}
"""One entry for each name in `sicfile.header.SCHEMES`."""

SAMPLE_SCHEMES = tuple(name for name, scheme in CAPABILITIES.items() if not scheme.keeps_source)
"""Those that code any pair."""


def load_scheme(name: str) -> SchemeDecoder | Selecting:
    """Import a scheme when it is needed: each brings its own kernels and models."""
    if CAPABILITIES[name].keeps_source:
        return load_source_decoder()
    return _load_predictive() if name == DEFAULT_SCHEME else load_classical(name)


def load_encoder(name: str) -> SchemeEncoder:
    """One of the `SAMPLE_SCHEMES`."""
    return _load_predictive() if name == DEFAULT_SCHEME else load_classical(name)


def _load_predictive() -> SelectingCodec:
    from stereocodec.schemes import predictive

    return predictive


def load_classical(name: str) -> WholeCodec:
    from stereocodec.schemes.classical import independent, residual, vls

    classical: dict[str, WholeCodec]
    classical = {"residual": residual, "vls": vls, "independent": independent}
    return classical[name]


def load_source_decoder() -> SourceDecoder:
    from stereocodec.schemes.jpeg import decoder

    return decoder
