"""The subbands of one view at one quantiser step, as one range-coded stream."""

from collections.abc import Iterable, Iterator

from sicfile.errors import DamagedFileError
from stereocodec.coefficients.embedded.bitplanes import Walk
from stereocodec.coefficients.embedded.quantiser import EXACT
from stereocodec.coefficients.embedded.subbands import Bands, Channel, lay_out
from stereocodec.entropy.coder import Coder

_MANTISSA_BITS, _EXPONENT_BITS = 11, 5
_LARGEST_EXPONENT = 23  # so that an index times a step fits in 64 bits


def nearest_step(step: float) -> int:
    """The nearest step below that a stream can state: it has 11 significant bits."""
    whole = int(min(step, (1 << _MANTISSA_BITS) - 1 << _LARGEST_EXPONENT))
    return whole >> _exponent(whole) << _exponent(whole)


def write_view(
    writer: Coder, shape: tuple[int, int, int], bands: Iterable[Bands], step: int
) -> Iterator[Bands]:
    """Write the channels of a view. Returns what they decode to, computed one at a time."""
    channels = lay_out(*shape)
    for channel, values in zip(channels, bands, strict=True):
        channel.load(values, step)
    return _code_view(writer, channels, step, "")


def read_view(reader: Coder, shape: tuple[int, int, int], name: str) -> Iterator[Bands]:
    """The inverse of `write_view`. `name` is the section that an error blames."""
    return _code_view(reader, lay_out(*shape), EXACT, name)


def _code_view(coder: Coder, channels: list[Channel], step: int, name: str) -> Iterator[Bands]:
    mantissa = coder.code_value(step >> _exponent(step), _MANTISSA_BITS)
    exponent = coder.code_value(_exponent(step), _EXPONENT_BITS)
    if exponent > _LARGEST_EXPONENT:
        raise DamagedFileError(f"the section '{name}' has too large a quantiser step")
    for channel in channels:
        channel.code_head(coder, name)
    subbands = [subband for channel in channels for subband in channel.subbands]
    Walk(coder, subbands, lambda _, plane: plane).finish()
    for channel in channels:
        channel.unload()
    return (channel.take(mantissa << exponent) for channel in channels)


def _exponent(step: int) -> int:
    return max(step.bit_length() - _MANTISSA_BITS, 0)
