"""What each effort asks of the one decoder, and how the encoder weighs bits.

The numbers come from sweeps on the validation scenes of the training data.
"""

from dataclasses import dataclass

from stereocodec.coefficients.learned.trellis import Trellis


@dataclass(frozen=True)
class Effort:
    """
    coder, post_filter: the numbers of the models. Filter 0 is none.
    step_scale: the left view's step over the nominal one.
    right_step: the right view's step over the left's, where it refers to the left.
    bit_price: squared steps that a bit is worth, in the left view and in a right one that refers.
    """

    coder: int
    post_filter: int = 0
    gate: int = 0
    trellis: Trellis = Trellis(1, 64)
    step_scale: float = 1
    right_step: float = 1.25
    bit_price: tuple[float, float] = (0.083, 0.083)
    wake: float = 0.85


EFFORTS = {
    "fast": Effort(1, gate=32, bit_price=(0.115, 0.115), step_scale=1.45),
    "normal": Effort(2, 0, gate=8, trellis=Trellis(256, 256), step_scale=1.7),
    "best": Effort(2, 0, gate=4, trellis=Trellis(256, 1024), step_scale=1.7),
}
LOSSLESS_EFFORTS = {"fast": Effort(3), "normal": Effort(3), "best": Effort(3)}
