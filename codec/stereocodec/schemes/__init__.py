"""The ways to code a pair, and what each can do. Light enough for `--help` to import."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from stereocodec.schemes.base import Scheme

DEFAULT_SCHEME = "predictive"

ORIGINALS_SCHEME = "jpeg"
"""It codes JPEG files, and not samples. Its module has no `encode`."""


@dataclass(frozen=True)
class Capabilities:
    """What a scheme can do, and the `module` of this package that does it.

    With `can_be_cut`, the start of its stream is a valid file of a lower rate. With
    `previews_low_band`, its `preview` is a wavelet's low band, which lies off centre.
    """

    module: str
    uses_map: bool = True
    can_be_cut: bool = False
    can_be_tuned: bool = False
    lossless_only: bool = False
    previews_low_band: bool = False


CAPABILITIES = {
    "predictive": Capabilities("predictive", can_be_tuned=True, previews_low_band=True),
    "residual": Capabilities("classical.residual"),
    "vls": Capabilities("classical.vls", can_be_cut=True),
    "independent": Capabilities("classical.independent", uses_map=False),
    "jpeg": Capabilities("jpeg.decoder", lossless_only=True),
}
"""One entry for each name in `sicfile.header.SCHEMES`."""

SAMPLE_SCHEMES = tuple(name for name in CAPABILITIES if name != ORIGINALS_SCHEME)
"""Those that code any pair."""


def load_scheme(name: str) -> Scheme:
    """Import a scheme when it is needed: each brings its own kernels and models."""
    return cast("Scheme", import_module(f"{__name__}.{CAPABILITIES[name].module}"))
