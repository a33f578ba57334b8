"""The order of the passes in a stream that may end anywhere: those that gain most come first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stereocodec.coefficients.embedded.numbers import code_signed
from stereocodec.entropy.coder import ArrayCoder

_OCTAVE = 16

# Sparse subbands spend more bits on each significant coefficient than their gain alone says, so
# fine levels and chroma wait a little. Found by Bjøntegaard rate on training pairs.
_LEAD_BY_LEVEL = (-2, 0, 2, 4)
_CHROMA_LEAD = -2


def priority_of(error: float) -> float:
    """The priority of a bit plane that stands for an error of this size in the samples."""
    return _OCTAVE * math.log2(error)


@dataclass
class Schedule:
    """A pass's priority is its plane's, in sixteenths, plus its channel's and its subband's."""

    by_channel: Sequence[int]
    by_index: Sequence[int]

    @classmethod
    def from_gains(cls, colours: Sequence[float], subbands: Sequence[float]) -> "Schedule":
        """For two views that weigh the same. A gain is the error that one unit makes."""
        leads = [
            _LEAD_BY_LEVEL[min(finer // 3, len(_LEAD_BY_LEVEL) - 1)]
            for finer in reversed(range(len(subbands)))
        ]
        luma, *chroma = (round(priority_of(gain)) for gain in colours)
        one_view = [luma, *(priority + _CHROMA_LEAD for priority in chroma)]
        by_index = [
            round(priority_of(gain)) + lead for gain, lead in zip(subbands, leads, strict=True)
        ]
        return cls(one_view * 2, by_index)

    def code(self, coder: ArrayCoder) -> None:
        """Write the numbers, or read as many in their place."""
        self.by_channel = [code_signed(coder, priority) for priority in self.by_channel]
        self.by_index = [code_signed(coder, priority) for priority in self.by_index]

    def priority(self, number: int, plane: int) -> int:
        """`number` counts subbands, channel by channel."""
        channel, index = divmod(number, len(self.by_index))
        return _OCTAVE * plane + self.by_channel[channel] + self.by_index[index]
