"""What each effort asks of the one decoder, and how the encoder weighs bits.

The numbers come from sweeps on the validation scenes of the training data.
"""

from dataclasses import dataclass

from stereocodec.coefficients.learned.view import Prices
from stereocodec.schemes.predictive.header import StreamHeader


@dataclass(frozen=True)
class Effort:
    """What the decoder is told, and the encoder's own settings.

    step_scale: the left view's step over the nominal one.
    right_step: the step of a right view that refers to the left one, over the left's.
    """

    header: StreamHeader
    prices: Prices
    step_scale: float = 1
    right_step: float = 1.25


_ROUNDED = Prices(0.115, outlier=1.25)
_TRELLIS = Prices(0.083, outlier=1.05)
_EXACT = Prices(0, outlier=0)

EFFORTS = {
    "fast": Effort(StreamHeader(1, gate_threshold=48, skipped_scales=7), _ROUNDED, 1.55),
    "normal": Effort(
        StreamHeader(2, post_filter=2, gate_threshold=12, skipped_scales=4, segment=256),
        _TRELLIS,
        2.08,
    ),
    "best": Effort(
        StreamHeader(
            2,
            most_levels=7,
            post_filter=1,
            log_symmetries=2,
            gate_threshold=4,
            skipped_scales=2,
            segment=1024,
        ),
        _TRELLIS,
        2.08,
    ),
}
LOSSLESS = Effort(StreamHeader(3), _EXACT)
"""Every effort codes lossless files with the same tools. They differ in the search for the map."""
