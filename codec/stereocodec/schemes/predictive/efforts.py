"""What each effort asks of the one decoder, and how the encoder weighs bits.

The numbers come from sweeps on the validation scenes of the training data.
"""

from dataclasses import dataclass, replace

from stereocodec.coefficients.learned.view import Prices
from stereocodec.schemes.predictive.header import StreamHeader


@dataclass(frozen=True)
class Effort:
    """What the decoder is told, and the encoder's own settings.

    step_scale: the left view's step over the nominal one.
    right_step: the step of a right view that refers to the left one, over the left's.
    search_step: the step that the disparity search is told, over the nominal one.
    blended_channels: how many channels of the left view's target move towards the right view.
    soft_coders: the coding model for each round of the pre-filter.
    strengths: of each view's post-filter, on pictures like those that it knows.
    """

    header: StreamHeader
    prices: Prices
    step_scale: float = 1
    right_step: float = 1.25
    search_step: float = 2
    blended_channels: int = 3
    soft_coders: tuple[int, ...] = ()
    strengths: tuple[float, float] = (1, 1)


_FILTERED = Effort(
    StreamHeader(4, most_levels=7, post_filter=3, gate_threshold=4, skipped_scales=2, segment=2048),
    Prices(0.053, outlier=0.9),  # with a post-filter, the best price of a bit is lower
    2.38,
)
_SYMMETRIC = replace(_FILTERED, header=replace(_FILTERED.header, log_symmetries=2))

EFFORTS = {
    "fast": Effort(
        StreamHeader(5, gate_threshold=60, skipped_scales=6, segment=1024),
        Prices(0.073, outlier=1.0),
        2.05,
        blended_channels=0,
    ),
    "normal": replace(_FILTERED, prices=Prices(0.056, outlier=0.9, feeds_back=True)),
    "best": replace(
        _SYMMETRIC,
        header=replace(_SYMMETRIC.header, coder=8),
        prices=Prices(0.068, outlier=0.9, feeds_back=True),
        soft_coders=(4, 8),
        strengths=(1.25, 1.125),
    ),
}
# The pre-filter and the noise feedback know only squared error.
PERCEPTUAL_EFFORTS = {
    name: replace(
        effort,
        header=replace(effort.header, post_filter=4 if effort.header.post_filter else 0),
        right_step=1.08,
        search_step=3,
    )
    for name, effort in (EFFORTS | {"normal": _FILTERED, "best": _SYMMETRIC}).items()
}
DEPTH_EFFORTS = {
    name: replace(effort, right_step=1, blended_channels=0)
    for name, effort in (EFFORTS | {"normal": _FILTERED, "best": _SYMMETRIC}).items()
}
TUNED_EFFORTS = {"psnr": EFFORTS, "perceptual": PERCEPTUAL_EFFORTS, "depth": DEPTH_EFFORTS}
LOSSLESS_EFFORTS = {
    name: Effort(
        StreamHeader(6 if name == "fast" else 7),
        Prices(0, outlier=0, corrects=name != "fast"),
        search_step=1,
        blended_channels=0,
    )
    for name in EFFORTS
}
