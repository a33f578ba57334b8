"""What each effort asks of the one decoder, and how the encoder weighs bits.

The numbers come from sweeps on the validation scenes of the training data.
"""

from dataclasses import dataclass

from stereocodec.coefficients.learned.passes import Prices


@dataclass(frozen=True)
class Tools:
    """What a file tells the decoder to use.

    coder, post_filter: the numbers of the models. Filter 0 is none.
    log_turns: the filter runs 2**log_turns times.
    levels, gate, faint, lane: see `Parameters`.
    """

    coder: int
    levels: int = 6
    post_filter: int = 0
    log_turns: int = 0
    gate: int = 0
    faint: int = 0
    lane: int = 0


@dataclass(frozen=True)
class Effort:
    """The tools, and the encoder's own settings.

    step_scale: the left view's step over the nominal one.
    right_step: the step of a right view that refers to the left one, over the left's.
    """

    tools: Tools
    prices: Prices
    step_scale: float = 1
    right_step: float = 1.25


_ROUNDED = Prices(0.115, wake=1.25)
_TRELLIS = Prices(0.083, wake=1.05)
_EXACT = Prices(0, wake=0)

EFFORTS = {
    "fast": Effort(Tools(1, gate=48, faint=7), _ROUNDED, 1.55),
    "normal": Effort(Tools(2, post_filter=2, gate=12, faint=4, lane=256), _TRELLIS, 2.08),
    "best": Effort(
        Tools(2, levels=7, post_filter=1, log_turns=2, gate=4, faint=2, lane=1024), _TRELLIS, 2.08
    ),
}
LOSSLESS = Effort(Tools(3), _EXACT)
"""Every effort codes lossless files with the same tools. They differ in the search for the map."""
