"""The chapter "The learned coder": levels and passes."""

from typing import NamedTuple

import numpy as np

from .conventions import PHASES, clamp, places, sign, zeros
from .learned_canvas import (
    BRIGHTNESS,
    LARGEST,
    LOW,
    REFERENCE_LOW,
    RESIDUAL,
    Canvas,
    gate_sum,
    measure,
)
from .learned_indices import decode_corrections, decode_indices, decode_low_band, decode_outliers
from .models import log2, log_step
from .range_coder import frequencies
from .tuning import grade_of, local_step
from .wavelets import WAVELET_9_7, analyse, subband_sizes, synthesise_level

PREDICTION_ONLY = [-32768], 65536, 65536


class Entry(NamedTuple):
    """A place of a pass's list."""

    y: int
    x: int
    mean: int
    klass: int


class LearnedCoder:
    """Decodes one view. `scale_maps[level, band]` is then ready for the post-filter."""

    def __init__(self, decoder, picture, settings, peak, reference, local=None):
        self.settings, self.local = settings, local
        self.decoder, self.picture, self.peak, self.reference = decoder, picture, peak, reference
        self.model, self.segment = settings.model, settings.segment
        self.wavelet = PREDICTION_ONLY if picture.lossless else WAVELET_9_7
        longest = max(picture.height, picture.width)
        self.levels = clamp((longest - 1).bit_length(), 1, settings.most_levels)
        if not picture.lossless:
            self.levels = min(self.levels, 28 - peak.bit_length())
        self.outlier_tables = [frequencies([64, 16, 8, 4] + [1] * 28) for _ in range(2)]
        self.scale_maps = {}
        self.canvas = self.bases = self.steps = None

    def decode(self):
        sizes = subband_sizes(self.picture.height, self.picture.width, self.levels)
        pyramids = [analyse(plane, self.levels, self.wavelet) for plane in self.reference or []]
        lows = [
            decode_low_band(self.decoder, self.model, *sizes[-1][0], self.low_step(channel))
            for channel in range(self.picture.coded_channels)
        ]
        for level in reversed(range(self.levels)):
            self.start_canvas(level, lows, [pyramid[level] for pyramid in pyramids])
            lows = self.decode_level(level, lows, sizes[level])
        return lows

    def low_step(self, channel):
        return local_step(self.local.curve(self.levels - 1, channel), 0, 0) if self.local else 256

    def step_at(self, level, band, channel, place):
        if not self.local:
            return 256
        sheets = self.canvas.sheets[channel]
        grade = grade_of(sheets[LOW], sheets[REFERENCE_LOW], *place, self.peak, level)
        return local_step(self.local.curve_at(level, channel, *place), grade, band)

    def start_canvas(self, level, lows, references):
        canvas = Canvas(len(lows), len(lows[0]), len(lows[0][0]))
        for channel, low in enumerate(lows):
            canvas.lay_extended(channel, LOW, low)
        for channel, (low, *details) in enumerate(references):
            canvas.lay_extended(channel, REFERENCE_LOW, low)
            for sheet, subband in enumerate(details, REFERENCE_LOW + 1):
                canvas.lay(channel, sheet, subband)
        if self.canvas:
            canvas.inherit_energy(self.canvas)
        canvas.brighten(self.peak if self.picture.lossless else self.peak << (level + 1))
        self.canvas = canvas

    def is_fine(self, level):
        return level < 2 and level != self.levels - 1

    def decode_level(self, level, lows, sizes):
        has_bits = self.is_fine(level) and not (self.settings.is_early or self.picture.lossless)
        empty = self.decoder.bits(3 * len(lows)) if has_bits else 0
        subbands = [[low, *(zeros(*size) for size in sizes[1:])] for low in lows]
        for band, size in enumerate(sizes[1:]):
            self.scale_maps[level, band] = zeros(*sizes[0])
            for channel, own in enumerate(subbands):
                self.canvas.sheets[channel][RESIDUAL] = self.canvas.blank()
                if empty >> (band * len(lows) + channel) & 1:
                    continue
                if self.picture.lossless:
                    self.bases = synthesise_level(*own, self.wavelet)
                for phase, corner in enumerate(PHASES):
                    self.decode_pass(level, band, channel, phase, places(*size, *corner, stride=2))
                own[1 + band] = self.canvas.subband(channel, band, *size)
        return [synthesise_level(*own, self.wavelet) for own in subbands]

    def decode_pass(self, level, band, channel, phase, todo):
        family = ("referring" if self.reference else "alone") + ("_chroma" if channel else "_luma")
        network = self.model.network(family, 4 * band + phase)
        gate = self.canvas.bind(network.gate, channel)
        threshold = self.settings.gate_threshold * self.is_fine(level)
        skipped_scales = self.settings.skipped_scales * self.is_fine(level)
        active, skipped, entries = [], [], []
        self.steps = {place: self.step_at(level, band, channel, place) for place in todo}
        for place in todo:
            if gate_sum(gate, *place) >= self.steps[place] * threshold:
                active.append(place)
            else:
                skipped.append(Entry(*place, 0, 0))
        if self.model.least_corrected and len(active) >= self.model.least_corrected:
            network.layers[-1] = decode_corrections(self.decoder, network.layers)
        scout = self.settings.scout and self.settings.scout.network(family, 4 * band + phase)
        for entry in self.predict_with_scout(scout, network, level, channel, active):
            (skipped if entry.klass // self.model.shapes < skipped_scales else entries).append(
                entry
            )
        for y, x, mean, _ in skipped:
            self.canvas.record(channel, band, y, x, mean, 0)
        if skipped:
            outliers = decode_outliers(self.decoder, self.outlier_tables[channel > 0], len(skipped))
            entries += [skipped[number]._replace(klass=self.model.outlier) for number in outliers]
        if self.segment:
            entries.sort(key=lambda entry: entry.klass)
        outcomes = self.exact(entries, band) if self.picture.lossless else self.quantised(entries)
        for (y, x, _, klass), (mean, residual) in zip(entries, outcomes, strict=True):
            self.canvas.record(channel, band, y, x, mean, residual)
            if channel == 0:
                self.scale_maps[level, band][y][x] = klass // self.model.shapes

    def predict_with_scout(self, scout, network, level, channel, active):
        found = {}
        for entry in self.predict(scout, level, channel, active) if scout else []:
            if entry.klass // self.model.shapes < self.settings.scouted_scales:
                found[entry.y, entry.x] = entry
        others = [place for place in active if place not in found]
        found.update(zip(others, self.predict(network, level, channel, others), strict=True))
        return [found[place] for place in active]

    def predict(self, network, level, channel, active):
        if not active:
            return []
        taps, brightness = (
            self.canvas.bind(network.taps, channel),
            self.canvas.sheets[0][BRIGHTNESS],
        )
        coloured = self.picture.coded_channels > 1
        common = [256 * min(level, 4), 256 * channel, log_step(self.peak), 256 * coloured]
        activities, rows = [], []
        for y, x in active:
            activity, inputs = measure(network, taps, y, x, self.steps[y, x])
            activities.append(activity)
            rows.append([*inputs, brightness[y][x], *common])
        rows = np.array(rows, np.int64)
        for layer in network.layers:
            outputs = layer.run(rows[:, -layer.weights.shape[1] :])
            rows = np.hstack([rows, outputs])
        return list(map(self.entry, active, activities, outputs.tolist()))

    def entry(self, place, activity, outputs):
        model = self.model
        mean = clamp((outputs[0] * activity + 512) >> 10, -LARGEST, LARGEST)
        scale = (
            outputs[1] + log2(activity) - log2(self.steps[place]) - model.lowest
        ) // model.spacing
        shape = clamp(outputs[2] * model.shapes >> 8, 0, model.shapes - 1)
        return Entry(*place, mean, clamp(scale, 0, model.scales - 1) * model.shapes + shape)

    def indices(self, entries, variants):
        classes = [entry.klass for entry in entries]
        return decode_indices(self.decoder, self.model, classes, variants, self.segment)

    def quantised(self, entries):
        """The mean and the residual of each entry, in a lossy view."""
        indices, variants = self.indices(entries, [0] * len(entries))
        for entry, index, variant in zip(entries, indices, variants, strict=True):
            shift = self.model.shifts[entry.klass][variant][abs(index) > 1]
            size = abs(index) * 256 - 128 * variant + shift
            yield entry.mean, sign(index) * (size * self.steps[entry.y, entry.x] >> 8)

    def exact(self, entries, band):
        """The same in a lossless view."""
        top, left = divmod(band + 1, 2)
        guesses = [mean + self.bases[2 * y + top][2 * x + left] for y, x, mean, _ in entries]
        fractions = [(guess + 128) % 256 - 128 for guess in guesses]
        indices, _ = self.indices(entries, [int(abs(fraction) >= 64) for fraction in fractions])
        for entry, index, fraction in zip(entries, indices, fractions, strict=True):
            yield entry.mean - fraction, 256 * (-index if fraction < 0 else index)
