"""The default scheme: the learned coder, with the compensated left view as its reference."""

from contextlib import nullcontext, suppress

from sicfile.errors import DamagedFileError
from sicfile.sections import Sections
from stereocodec.disparity.coding import decode_map
from stereocodec.runtime.arrays import Samples
from stereocodec.runtime.threads import parallel_map
from stereocodec.schemes.base import LEFT, RIGHT, Encoded, Picture, Request, Selected, Selection
from stereocodec.schemes.predictive.pair import PairCoder
from stereocodec.schemes.predictive.tile import TileDecoder


def encode(left: Samples, right: Samples, picture: Picture, request: Request) -> Encoded:
    # Imported here, so that a decoder does not wait for the disparity search to load.
    from stereocodec.schemes.predictive.encoding.pair import encode_pair

    return encode_pair((left, right), picture, request)


def select(sections: Sections, picture: Picture, selection: Selection) -> Selected:
    tiles, disparity = TileDecoder(sections, picture), None
    if selection.size:
        return Selected({LEFT: _coarse_left(tiles, selection.size)})
    plan = tiles.plan
    if RIGHT in selection.views or (plan.is_early and plan.settings.post_filter):
        with suppress(DamagedFileError) if selection.partial else nullcontext():
            disparity = decode_map(sections, picture.height, picture.width)
    return PairCoder(tiles, disparity, selection).select()


def _coarse_left(tiles: TileDecoder, size: int) -> Samples:
    """The left view at the coarsest level whose longer side has at least `size` pixels."""
    plan, tiling = tiles.plan, tiles.plan.tiling
    halvings = max(max(tiling.height, tiling.width) // size, 1).bit_length() - 1
    halvings = min(halvings, plan.settings.most_levels)
    coded = parallel_map(lambda tile: tiles.code(LEFT, tile, finest=halvings), range(tiling.count))
    planes, small = [each.planes for each in coded], tiling.halved(halvings)
    if len(planes) > 1:  # a tile whose step is very fine has fewer levels than were asked for
        for tile, own in enumerate(planes):
            while own.shape[1:] != tiling.coded_region(tile).halved(halvings).shape:
                planes[tile] = own = own[:, ::2, ::2]
    return plan.tuning.to_samples(small.paste(dict(enumerate(planes)), small.picture), plan.picture)
