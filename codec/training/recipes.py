"""The lists of inputs that new networks are given.

A network takes the nearest known values. Each kind of value has a handicap, added to its
distance, that says how much less it tells than a neighbour in the same subband.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from math import hypot
from typing import NamedTuple

import numpy as np

from stereocodec.coefficients.learned.canvas import MARGIN, Sheet, TapChannel
from stereocodec.coefficients.learned.inputs import FIXED_INPUTS, Recipe
from stereocodec.coefficients.learned.passes import PHASES

_LOWS = (Sheet.LOW, Sheet.REFERENCE_LOW)
_TO_REFERENCE = Sheet.REFERENCE_LOW - Sheet.LOW
_REGRESSION_PAIRS = 14
_FEW_INPUTS = 64

# Each group's share of the activity: roughly how well its magnitude foretells the coefficient's.
_SHARES = {
    "near": 0.25,
    "far": 0.1,
    "low": 0.12,
    "sibling": 0.15,
    "residual": 0.1,
    "energy": 0.2,
    "parent": 0.2,
    "first": 0.04,
    "first low": 0.01,
    "first energy": 0.03,
    "previous": 0.05,
    "reference": 0.06,
    "reference low": 0.02,
}

# Where inputs are few, groups are joined, which leaves more of them for taps.
_JOINED = {
    "far": "near",
    "residual": "near",
    "sibling": "low",
    "first low": "first",
    "first energy": "first",
    "reference low": "reference",
}
# And chroma gives up its other subbands for the luma values that its regression needs.
_SMALL_CHROMA_HANDICAPS = {"sibling": 0.4, "first": -0.2, "first low": -0.15, "reference low": 0.3}


class _Tap(NamedTuple):
    rank: float
    group: str
    source: int
    sheet: int
    dy: int
    dx: int


_ZERO = _Tap(0, "low", TapChannel.OWN, Sheet.LOW, 0, 0)  # centred on itself: it pads short lists


def recipe(family: str, band: int, phase: int, inputs: int) -> Recipe:
    """The recipe with `inputs` inputs for one pass of a family."""
    chroma, referring = "chroma" in family, "referring" in family
    is_small = inputs < _FEW_INPUTS
    joined = _JOINED if is_small else {}
    groups: dict[str, float] = defaultdict(float)
    for name, share in _SHARES.items():
        is_chroma, is_reference = (
            name.startswith(("first", "previous")),
            name.startswith("reference"),
        )
        if (chroma or not is_chroma) and (referring or not is_reference):
            groups[joined.get(name, name)] += share
    relations = [(TapChannel.FIRST, 0)] * chroma + [(TapChannel.PREVIOUS, 0)] * (
        chroma and not is_small
    )
    relations += [(TapChannel.OWN, _TO_REFERENCE)] * referring
    count = inputs - len(groups) - len(relations) - FIXED_INPUTS
    handicaps = _SMALL_CHROMA_HANDICAPS if is_small and chroma else {}
    candidates = sorted(
        tap._replace(rank=tap.rank + handicaps.get(tap.group, 0))
        for tap in _candidates(band, phase, chroma, referring)
    )
    taps = ([_ZERO] * bool(relations) + candidates + [_ZERO] * count)[:count]

    closeness = np.array([(tap != _ZERO) / (tap.dy**2 + tap.dx**2 + 0.7) for tap in taps])
    members = np.array([list(groups).index(joined.get(tap.group, tap.group)) for tap in taps])
    totals = np.bincount(members, closeness, len(groups))
    weights = (256 * closeness / totals[members].clip(1e-9)).astype(int)
    shares = np.array(list(groups.values())) * (totals > 0)
    rows = [
        (*tap[2:], tap.sheet in _LOWS, group, weight)
        for tap, group, weight in zip(taps, members, weights, strict=True)
    ]
    pairs = min(count // 4, _REGRESSION_PAIRS)
    regressions = [_regression(taps, band, *relation)[: 1 + pairs] for relation in relations]
    return Recipe(
        np.array(rows, np.int64),
        np.rint(256 * shares / shares.sum()).astype(np.int64),
        np.array(regressions, np.int64).reshape(len(relations), 1 + pairs, 2),
        np.array(_gate(band, chroma, referring), np.int64),
    )


def _candidates(band: int, phase: int, chroma: bool, referring: bool) -> Iterator[_Tap]:
    own, earlier = Sheet.HL + band, range(Sheet.HL, Sheet.HL + band)
    kinds: list[tuple[str, int, int, float]] = [
        ("near", TapChannel.OWN, own, 0),
        ("residual", TapChannel.OWN, Sheet.RESIDUAL, 1.2),
        ("low", TapChannel.OWN, Sheet.LOW, 0.4),
        *(("sibling", TapChannel.OWN, sheet, 0.6) for sheet in earlier),
    ]
    if chroma:
        kinds += [
            ("first", TapChannel.FIRST, own, 0.3),
            ("first energy", TapChannel.FIRST, Sheet.RESIDUAL, 1.1),
            ("first low", TapChannel.FIRST, Sheet.LOW, 0.8),
            *(("first low", TapChannel.FIRST, sheet, 1.1) for sheet in earlier),
            ("previous", TapChannel.PREVIOUS, own, 0.6),
            ("previous", TapChannel.PREVIOUS, Sheet.RESIDUAL, 1.3),
            ("previous", TapChannel.PREVIOUS, Sheet.LOW, 1.1),
        ]
    if referring:
        others = [sheet for sheet in range(Sheet.HL, Sheet.HH + 1) if sheet != own]
        kinds += [
            ("reference", TapChannel.OWN, own + _TO_REFERENCE, 0.1),
            ("reference low", TapChannel.OWN, Sheet.REFERENCE_LOW, 0.6),
            *(("reference low", TapChannel.OWN, sheet + _TO_REFERENCE, 0.9) for sheet in others),
        ]
    reach = range(-MARGIN, MARGIN + 1)
    for (group, source, sheet, handicap), dy, dx in product(kinds, reach, reach):
        in_progress = source == TapChannel.OWN and sheet in (own, Sheet.RESIDUAL)
        cell = (PHASES[phase][0] + dy) % 2, (PHASES[phase][1] + dx) % 2
        if (in_progress and cell not in PHASES[:phase]) or (sheet in _LOWS and dy == dx == 0):
            continue
        distance = _distance(own, own if sheet == Sheet.RESIDUAL else sheet, dy, dx)
        name = "far" if group == "near" and distance > 1.5 else group
        yield _Tap(distance + handicap, name, source, sheet, dy, dx)

    energies = [
        ("energy", TapChannel.OWN, Sheet.ENERGY),
        ("parent", TapChannel.OWN, Sheet.PARENT_ENERGY),
    ]
    energies += [("first energy", TapChannel.FIRST, Sheet.ENERGY)] * chroma
    for group, source, sheet in energies:
        yield _Tap(-1, group, source, sheet, 0, 0)
    for dy, dx in ((-3, 0), (3, 0), (0, -3), (0, 3)):
        yield _Tap(2.0, "parent", TapChannel.OWN, Sheet.PARENT_ENERGY, dy, dx)
        if band or phase:
            yield _Tap(2.0, "energy", TapChannel.OWN, Sheet.ENERGY, dy, dx)


def _distance(own: int, sheet: int, dy: int, dx: int) -> float:
    """Between the centres of two coefficients, and shorter along the edges that `own` shows."""
    (own_y, own_x), (y, x) = (divmod(index % _TO_REFERENCE, 2) for index in (own, sheet))
    along_y, along_x = (0.85 if own == band else 1 for band in (Sheet.HL, Sheet.LH))
    return hypot((dy + (y - own_y) / 2) * along_y, (dx + (x - own_x) / 2) * along_x)


def _regression(taps: list[_Tap], band: int, source: int, shift: int) -> list[tuple[int, int]]:
    """Fit the channel's own values to those of another channel, or of the reference."""
    index = {tap[2:]: number for number, tap in enumerate(taps)}
    pairs = [
        (number, partner)
        for number, tap in enumerate(taps)
        if number and tap.source == TapChannel.OWN and tap.sheet <= Sheet.HH
        if (partner := index.get((source, tap.sheet + shift, tap.dy, tap.dx))) is not None
    ]
    centre = index[source, Sheet.HL + band + shift, 0, 0]
    return [(0, centre), *(pairs + [(0, 0)] * _REGRESSION_PAIRS)[:_REGRESSION_PAIRS]]


def _gate(band: int, chroma: bool, referring: bool) -> list[tuple[int, ...]]:
    gate: list[tuple[int, ...]] = [
        (TapChannel.OWN, Sheet.ENERGY, 0, 0, 256),
        (TapChannel.OWN, Sheet.PARENT_ENERGY, 0, 0, 128),
    ]
    if chroma:
        gate += [
            (TapChannel.FIRST, Sheet.ENERGY, 0, 0, 12),
            (TapChannel.PREVIOUS, Sheet.RESIDUAL, 0, 0, 8),
        ]
    if referring:
        gate += [(TapChannel.OWN, Sheet.REFERENCE_HL + band, 0, 0, 16)]
    return gate
