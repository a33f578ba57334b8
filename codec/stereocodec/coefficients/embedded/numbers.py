"""Single numbers within a range-coded stream. A reader ignores `value` and returns what it read."""

from stereocodec.entropy.coder import ArrayCoder

_LENGTH_BITS = 5


def code_signed(coder: ArrayCoder, value: int) -> int:
    """Code a number under 2**30 in magnitude: its length, then itself with the sign lowest."""
    folded = 2 * abs(value) + (value < 0)
    folded = coder.code_value(folded, coder.code_value(folded.bit_length(), _LENGTH_BITS))
    return -(folded >> 1) if folded & 1 else folded >> 1
