"""The section "Settings" of the chapter "The scheme `predictive`"."""

from typing import NamedTuple

from .conventions import require
from .models import CodingModel, post_filter

COPY, ALONE, REFERRING = range(3)


class Settings(NamedTuple):
    """`filters` has the layers of each choice, or None. `is_early` files have no section."""

    model: object
    most_levels: int
    filters: list
    log_symmetries: int
    gate_threshold: int
    skipped_scales: int
    segment: int
    scout: object
    scouted_scales: int
    is_early: bool


def read_settings(decoder, lossless, is_early):
    coder, levels, *tools = map(decoder.bits, (8, 3, 8, 2, 8, 6, 3))
    tools += [0, 0, 0] if is_early else map(decoder.bits, (8, 8, 6))
    main, log_symmetries, gate, skipped_scales, segment, light, scout, scouted_scales = tools
    require(coder > 0 and levels > 0 and log_symmetries < 3, "a field is out of range")
    require(not (lossless and any(tools)), "a lossless file uses a lossy tool")
    return Settings(
        CodingModel(coder),
        levels,
        [post_filter(number) if number else None for number in (0, main, light, 0)],
        log_symmetries,
        gate,
        skipped_scales,
        16 << segment if segment else 0,
        CodingModel(scout) if scout else None,
        scouted_scales,
        is_early,
    )


def read_mode(decoder):
    mode = decoder.bits(2)
    require(mode <= REFERRING, "the right view's mode is 3")
    return mode
