"""What each effort asks of the one decoder, and how the encoder weighs bits.

The numbers come from sweeps on the validation scenes of the training data.
"""

from dataclasses import dataclass, replace
from typing import Any

from stereocodec.coefficients.learned.encoding.view import Prices
from stereocodec.schemes.predictive.settings import Settings

_LARGE = 1_250_000  # pixels


@dataclass(frozen=True)
class Effort:
    """What the decoder is told, and the encoder's own settings.

    step_scale: the left view's step over the nominal one.
    right_step: the step of a right view that refers to the left one, over the left's.
    search_step: the step that the disparity search is told, over the nominal one.
    search: the effort of that search, where it is not the one that was asked for.
    blended: in so many channels, the left view's target moves towards the right view.
    soft_coders: the coding model for each round of the pre-filter.
    strengths: of each view's post-filter, on pictures like those that it knows.
    exchange: the share of a tile's squared error that a filter must remove, for each thousand
        weights that it applies to a pixel. With 0, every tile gets the main filter.
    when_large: what a photograph at its camera's scale gets instead.
    """

    settings: Settings
    prices: Prices
    step_scale: float = 1
    right_step: float = 1.25
    search_step: float = 2
    search: str | None = None
    blended: int = 3
    soft_coders: tuple[int, ...] = ()
    strengths: tuple[float, float] = (1, 1)
    exchange: float = 0
    when_large: "Effort | None" = None

    def for_picture(self, pixels: int) -> "Effort":
        return self.when_large if self.when_large and pixels > _LARGE else self

    def but(self, **changes: Any) -> "Effort":
        """With other fields, be they its own, its settings' or its prices', at any size."""
        settings = {name: changes[name] for name in changes if hasattr(self.settings, name)}
        prices = {name: changes[name] for name in changes if name in Prices._fields}
        return replace(
            self,
            settings=replace(self.settings, **settings),
            prices=self.prices._replace(**prices),
            when_large=self.when_large and self.when_large.but(**changes),
            **{name: changes[name] for name in changes.keys() - {*settings, *prices}},
        )

    def but_when_large(self, **changes: Any) -> "Effort":
        return replace(self, when_large=replace(self, when_large=None).but(**changes))


# A large view's fine detail is mostly noise, where a network gains a fifth of its usual. That
# leaves `fast` the time for more of the encoder's tools, and the others leave more to the scout.
_FAST = Effort(
    Settings(10, most_levels=7, gate_threshold=96, skipped_scales=5, segment=2048),
    Prices(0.073, outlier=0.85, subband=0.012),
    2.1,
    right_step=1.18,
    blended=1,
).but_when_large(blended=3, feeds_back=True)
_GATED = Settings(4, most_levels=7, gate_threshold=12, skipped_scales=2, segment=2048)
_NORMAL = Effort(
    replace(_GATED, scout=9, scouted_scales=4, post_filter=5, light_filter=6),
    Prices(0.06, outlier=0.9, subband=0.0015, feeds_back=True),  # a filter lowers a bit's price
    2.32,
    strengths=(1.125, 1.125),
    exchange=0.0006,
).but_when_large(scouted_scales=8)
_BEST = Effort(
    replace(_GATED, coder=8, gate_threshold=8, post_filter=3, log_symmetries=1),
    Prices(0.064, outlier=0.9, subband=0.0003, feeds_back=True),
    2.44,
    soft_coders=(8, 8),
    strengths=(1.25, 1.125),
)
EFFORTS = {"fast": _FAST, "normal": _NORMAL, "best": _BEST}

# The pre-filter knows only squared error, and the eye does without it. So does the trial of the
# filters, which therefore rules only where time matters most.
_FOR_THE_EYE = Prices(0.053, outlier=0.9, subband=0.001, feeds_back=True)
_SEEN_NORMAL = Effort(
    replace(_NORMAL.settings, gate_threshold=8, scouted_scales=1, post_filter=4, light_filter=7),
    _FOR_THE_EYE,
    2.38,
).but_when_large(scouted_scales=8, exchange=0.0003)
_SEEN_BEST = Effort(
    replace(_GATED, gate_threshold=4, post_filter=4, log_symmetries=2), _FOR_THE_EYE, 2.38
)
_SEEN_FAST = _FAST.but(feeds_back=True)
PERCEPTUAL_EFFORTS = {
    name: effort.but(right_step=1.08, search_step=2.5)
    for name, effort in {"fast": _SEEN_FAST, "normal": _SEEN_NORMAL, "best": _SEEN_BEST}.items()
}

# A matcher needs faint texture and a good map. A post-filter does nothing for it.
_FAST_AND_FAINT = _FAST.but(gate_threshold=60, subband=0.004)
DEPTH_EFFORTS = {
    name: effort.but(
        post_filter=0,
        light_filter=0,
        log_symmetries=0,
        bit=0.07,
        feeds_back=False,
        step_scale=0.75,
        right_step=1.35,
        search_step=0.25,
        blended=0,
        soft_coders=(),
    )
    for name, effort in (EFFORTS | {"fast": _FAST_AND_FAINT}).items()
}
TUNED_EFFORTS = {"psnr": EFFORTS, "perceptual": PERCEPTUAL_EFFORTS, "depth": DEPTH_EFFORTS}

# Beside the fitting of corrections, even the longest search of a small pair takes little time.
_EXACT = Effort(Settings(7), Prices(0, outlier=0, corrects=True), search_step=1, blended=0)
LOSSLESS_EFFORTS = {
    "fast": _EXACT.but(coder=6, corrects=False),
    "normal": _EXACT.but(search="best").but_when_large(search=None),
    "best": _EXACT,
}
