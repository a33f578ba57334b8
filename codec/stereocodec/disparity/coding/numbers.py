"""Single numbers, for the few fields at the start of a section."""

from stereocodec.entropy.coder import ArrayCoder

LONGEST_PREFIX = 30


def code_number(coder: ArrayCoder, value: int, longest: int = LONGEST_PREFIX) -> int:
    """A number from 0, in an Exp-Golomb code whose prefix is ones, so that 0 is a zero bit.

    A prefix of the `longest` length needs no zero to end it.
    """
    length = 0
    while length < longest and coder.code_value((value + 1) >> (length + 1) > 0, 1):
        length += 1
    return (1 << length) - 1 + coder.code_value((value + 1) % (1 << length), length)


def code_length(coder: ArrayCoder, length: int) -> int:
    """A length from 1, as an odd number times a power of two: blocks' sides are seldom odd."""
    twos = code_number(coder, (length & -length).bit_length() - 1)
    odd = 2 * code_number(coder, length >> (twos + 1)) + 1
    return odd << min(twos, LONGEST_PREFIX + 1)
