"""A pair to a file: check it, set alpha and metadata aside, and run a scheme at the right step."""

import math
from dataclasses import replace
from functools import cached_property

from sicfile import container, tiles
from sicfile.errors import StereoCodecError
from sicfile.header import Header
from sicfile.limits import check_pixels
from sicfile.source import SECTION as RECORD
from sicfile.source import Record
from stereocodec.disparity.map import DisparityMap
from stereocodec.disparity.options import Search
from stereocodec.pair import StereoPair
from stereocodec.pipeline import bound, levels, meaning, rate, truncation
from stereocodec.pipeline.alpha import encode_alpha
from stereocodec.pipeline.metadata import encode_metadata, metadata_bytes
from stereocodec.pipeline.options import DEFAULT_QUALITY, Options
from stereocodec.pipeline.rate import Result
from stereocodec.pipeline.views import checked_pair, describe, to_samples
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.blas import one_blas_thread
from stereocodec.runtime.notices import notify
from stereocodec.schemes import CAPABILITIES, DEFAULT_SCHEME, load_classical, load_encoder
from stereocodec.schemes.base import Decoded, Picture, Request
from stereocodec.schemes.distortion import mean_squared_error

_USUAL_TILE = 1024
_MOST_UNTILED = 1_250_000  # pixels
# A decoder holds several lines of tiles, so a very large view is cut into about a dozen.
_VERY_LARGE, _LINES, _SMALLEST_TILE = 12_000_000, 12, 512


class Encoder:
    """One pair, prepared once for any number of steps.

    Unless it `measures`, or aims at a PSNR, it saves time and may leave `Result.errors` out.
    """

    def __init__(
        self,
        pair: StereoPair,
        options: Options,
        record: Record | None = None,
        measures: bool = True,
    ) -> None:
        if CAPABILITIES[options.scheme].keeps_source:
            raise StereoCodecError(
                f"the scheme {options.scheme} codes JPEG files, and not samples: use encode_file"
            )
        pair = checked_pair(pair)
        check_pixels(pair.left.shape[1], pair.left.shape[0], options.max_pixels)
        self._options, self._measures = options, measures or options.psnr is not None
        self._header = header = describe(pair, options.scheme, bool(options.lossless))
        self._disparity = _checked_disparity(options, header)
        self._tile = _tile_side(options, header)
        self._extras = (
            ({RECORD: record.pack()} if record else {})
            | encode_metadata(pair.left_metadata, pair.right_metadata)
            | encode_alpha(pair.left, "left", header, self._tile)
            | encode_alpha(pair.right, "right", header, self._tile)
        )
        self._left, self._right = to_samples(pair.left, header), to_samples(pair.right, header)
        self._transfer = meaning.transfer(pair)
        self._coded_depth = header.bit_depth
        self._rounding_errors: tuple[float, float] | None = None
        if options.codes_exactly:
            self._use_levels()
        self._scheme = load_encoder(options.scheme)

    def _use_levels(self) -> None:
        """Where the samples skip levels, or may, let the scheme code their indices."""
        views, bit_depth = [self._left, self._right], self._header.bit_depth
        if max_error := int(self._options.max_error or 0):
            found = levels.sparse_levels(views, bit_depth, max_error)
            self._extras |= bound.pack_bound(max_error)
        elif exact := levels.find_levels(views, bit_depth):
            found = exact
        else:
            return
        self._left, self._right = found.to_indices(views[0], 0), found.to_indices(views[1], 1)
        self._coded_depth = found.bit_depth
        self._extras[levels.SECTION] = found.pack()
        if max_error and self._measures:
            rounded = found.to_samples(self._left, 0), found.to_samples(self._right, 1)
            left, right = map(mean_squared_error, views, rounded)
            self._rounding_errors = left, right

    @one_blas_thread()
    def run(self) -> Result:
        """The file that meets the options' target."""
        options, header = self._options, self._header
        if options.codes_exactly:
            return self._lossless
        trial = self._cut if CAPABILITIES[options.scheme].can_be_cut else self._encode
        spare = 0 if options.tune == "psnr" else rate.TUNED_OCTAVES
        if options.bpp is not None:
            bpp = float(options.bpp)
            rate.warn_of_heavy_metadata(metadata_bytes(self._extras), bpp, header)
            return rate.reach_bpp(trial, header, bpp, spare)
        if options.psnr is not None:
            return rate.reach_psnr(trial, header, float(options.psnr), spare)
        quality = DEFAULT_QUALITY if options.quality is None else float(options.quality)
        if options.tune == "perceptual":
            return self._encode(self._step_for_score(quality))
        return self._encode(rate.quality_step(quality, header.bit_depth))

    def _step_for_score(self, score: float) -> float:
        from stereocodec.schemes.predictive.perceptual import step_for_score

        if self._transfer == "hdr":
            notify(
                "SSIMULACRA 2 is not defined for HDR pictures, so the quality is only a guide; "
                "their steps are half as large as those of sRGB"
            )
        bit_depth = self._header.bit_depth
        return step_for_score(score, self._left, bit_depth, self._transfer, self._round_trip)

    def _round_trip(self, view: Samples, step: float) -> Samples:
        """What a view decodes to, as both of a pair of its own."""
        picture = replace(Picture.of(self._header), height=view.shape[1], width=view.shape[2])
        effort, tune = self._options.effort, self._options.tune
        request = Request(step, effort, Search(), tune, self._transfer, measures=True)
        return self._scheme.encode(view, view, picture, request).decode().left

    def _encode(self, step: float, known_map: DisparityMap | None = None) -> Result:
        header = replace(self._header, lossless=step == 0 and not self._options.max_error)
        request = Request(
            step,
            self._options.effort,
            known_map or self._disparity,
            self._options.tune,
            self._transfer,
            self._tile,
            self._measures and not self._rounding_errors,
        )
        picture = replace(Picture.of(header), bit_depth=self._coded_depth, lossless=step == 0)
        encoded = self._scheme.encode(self._left, self._right, picture, request)
        # Extras come first, so that what is left of a file that was cut short still has them.
        data = container.pack(header, self._extras | encoded.sections)
        errors = self._rounding_errors or self._errors(encoded.decode()) if self._measures else None
        return Result(data, header, encoded.disparity, errors)

    def _cut(self, step: float, known_map: DisparityMap | None = None) -> Result:
        """For `vls`, whose size rises with the step in stairs, but can be cut to the byte."""
        limit = rate.size_limit(rate.typical_bpp(step), self._header) if step else math.inf
        if limit >= len(self._lossless.data):
            return self._lossless
        data = truncation.cut(self._lossless.data, int(limit))
        contents = container.unpack(data)
        decoded = load_classical(contents.header.scheme).decode(
            contents.sections, Picture.of(contents.header)
        )
        return Result(data, contents.header, decoded.disparity, self._errors(decoded))

    @cached_property
    def _lossless(self) -> Result:
        return self._encode(0)

    def _errors(self, decoded: Decoded) -> tuple[float, float]:
        left = mean_squared_error(self._left, decoded.left)
        return left, mean_squared_error(self._right, decoded.right)


def _tile_side(options: Options, header: Header) -> int | None:
    """None for one tile. By default tiles are near the usual size, and as few as that allows."""
    sides = header.height, header.width
    if options.tile is not None:
        return int(options.tile) if options.tile < max(sides) else None
    if options.scheme != DEFAULT_SCHEME or header.height * header.width <= _MOST_UNTILED:
        return None
    if header.height * header.width > _VERY_LARGE:
        side = max(sides) // _LINES // tiles.UNIT * tiles.UNIT
        return min(max(side, _SMALLEST_TILE), _USUAL_TILE)
    longest = max(-(-side // max(round(side / _USUAL_TILE), 1)) for side in sides)
    side = -(-longest // tiles.UNIT) * tiles.UNIT
    return side if side < max(sides) else None


def _checked_disparity(options: Options, header: Header) -> DisparityMap | Search:
    disparity = options.disparity
    if isinstance(disparity, Search):
        return disparity
    if not isinstance(disparity, DisparityMap):
        disparity = DisparityMap.from_dense(disparity)
    if (disparity.height, disparity.width) != (header.height, header.width):
        raise StereoCodecError(
            f"the disparity map is {disparity.width}×{disparity.height}, "
            f"but the views are {header.width}×{header.height}"
        )
    return disparity
