"""What each effort asks of the one decoder, and how the encoder weighs bits.

The numbers come from sweeps on the validation scenes of the training data.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from stereocodec.coefficients.learned.encoding.view import Prices
from stereocodec.schemes.predictive.settings import Settings

_LARGE = 1_250_000  # pixels


class Thrift(NamedTuple):
    """A large view's fine detail is mostly noise. A network gains a fifth there of its usual."""

    scouted_scales: int
    exchange: float


@dataclass(frozen=True)
class Effort:
    """What the decoder is told, and the encoder's own settings.

    step_scale: the left view's step over the nominal one.
    right_step: the step of a right view that refers to the left one, over the left's.
    search_step: the step that the disparity search is told, over the nominal one.
    blends: whether the left view's target moves towards the right view.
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
    blends: bool = True
    soft_coders: tuple[int, ...] = ()
    strengths: tuple[float, float] = (1, 1)
    exchange: float = 0
    when_large: Thrift | None = None

    def for_picture(self, pixels: int) -> "Effort":
        if pixels <= _LARGE or not self.when_large:
            return self
        settings = replace(self.settings, scouted_scales=self.when_large.scouted_scales)
        return replace(self, settings=settings, exchange=self.when_large.exchange)


_FAST = Effort(
    Settings(5, gate_threshold=112, skipped_scales=6, segment=2048),
    Prices(0.073, outlier=1.0, subband=0.012),
    2.05,
    blends=False,
)
_SCOUTED = Settings(4, most_levels=7, gate_threshold=12, skipped_scales=2, segment=2048, scout=9)
_NORMAL = Effort(
    replace(_SCOUTED, scouted_scales=4, post_filter=5, light_filter=6),
    Prices(0.06, outlier=0.9, subband=0.0015, feeds_back=True),  # a filter lowers a bit's price
    2.32,
    strengths=(1.125, 1.125),
    exchange=0.0006,
    when_large=Thrift(8, 0.0006),
)
_BEST = Effort(
    replace(_SCOUTED, coder=8, gate_threshold=4, scouted_scales=1, post_filter=3, log_symmetries=2),
    Prices(0.064, outlier=0.9, feeds_back=True),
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
    when_large=Thrift(8, 0.0003),
)
_SEEN_BEST = Effort(
    replace(_BEST.settings, coder=4, scout=0, scouted_scales=0, post_filter=4), _FOR_THE_EYE, 2.38
)
_SEEN_FAST = replace(_FAST, prices=_FAST.prices._replace(feeds_back=True))
PERCEPTUAL_EFFORTS = {
    name: replace(effort, right_step=1.08, search_step=2.5)
    for name, effort in {"fast": _SEEN_FAST, "normal": _SEEN_NORMAL, "best": _SEEN_BEST}.items()
}
_FAST_AND_FAINT = replace(
    _FAST,
    settings=replace(_FAST.settings, gate_threshold=60),
    prices=_FAST.prices._replace(subband=0.004),
)
# A matcher needs faint texture and a good map. A post-filter does nothing for it.
DEPTH_EFFORTS = {
    name: replace(
        effort,
        settings=replace(effort.settings, post_filter=0, light_filter=0, log_symmetries=0),
        prices=effort.prices._replace(bit=0.07, feeds_back=False),
        step_scale=0.75,
        right_step=1.35,
        search_step=0.25,
        blends=False,
        soft_coders=(),
    )
    for name, effort in (EFFORTS | {"fast": _FAST_AND_FAINT}).items()
}
TUNED_EFFORTS = {"psnr": EFFORTS, "perceptual": PERCEPTUAL_EFFORTS, "depth": DEPTH_EFFORTS}
LOSSLESS_EFFORTS = {
    name: Effort(
        Settings(6 if name == "fast" else 7),
        Prices(0, outlier=0, corrects=name != "fast"),
        search_step=1,
        blends=False,
    )
    for name in EFFORTS
}
