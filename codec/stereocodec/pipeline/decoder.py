"""The one decoder: from a file and a selection to views, or to as much as its damage allows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sicfile import container
from sicfile.container import Contents
from sicfile.errors import DamagedFileError, StereoCodecError
from sicfile.extras import ESSENTIALS, Extra
from sicfile.fields import Cursor
from sicfile.header import Header
from sicfile.limits import check_pixels
from sicfile.sections import SCHEME_SECTIONS
from sicfile.tiles import STREAMS
from stereocodec.disparity.map import DisparityMap
from stereocodec.pair import Metadata, Remains, StereoPair
from stereocodec.pipeline import bound, meaning
from stereocodec.pipeline.alpha import decode_alpha
from stereocodec.pipeline.given import FileData, opened
from stereocodec.pipeline.levels import SECTION as LEVELS
from stereocodec.pipeline.levels import Levels
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.pipeline.views import to_view
from stereocodec.region import Region
from stereocodec.runtime.arrays import View
from stereocodec.schemes import load_scheme
from stereocodec.schemes.base import (
    LEFT,
    RIGHT,
    LeftAlone,
    Picture,
    Previewing,
    SchemeDecoder,
    Selected,
    Selecting,
    Selection,
)

# Without one of these that a file has, its samples would be wrong.
_VITAL = frozenset({LEVELS, bound.SECTION, "tuning", "depth_steps", "settings", "tiles"})


@dataclass(frozen=True)
class DecodedFile:
    """What a selection gives, by view. `header` and `metadata` are those of the whole views.

    `views` lacks those that are lost, and `lost` has the tiles that were filled with grey.
    """

    header: Header
    views: dict[int, View]
    metadata: tuple[Metadata, Metadata]
    disparity: DisparityMap | None
    lost: dict[int, list[Region]]
    damage: str


def decode_file(
    data: FileData, selection: Selection, max_pixels: int, as_stored: bool = False
) -> DecodedFile:
    """Only `as_stored` leaves colours multiplied by their alpha.

    A part of a tiled file is read, and checked, only as far as it is needed.
    """
    with opened(data) as file:
        if selection.partial or selection == Selection():
            contents = (container.salvage if selection.partial else container.unpack)(file[:])
        else:
            contents = container.skim(file)
        header, sections = contents.header, contents.sections
        check_pixels(header.width, header.height, max_pixels)
        _check_region(selection.region, header)
        metadata, selected, views = (
            list(_metadata(sections, header)),
            select(contents, selection),
            {},
        )
    for number in list(selected.samples):
        alpha = decode_alpha(sections, STREAMS[number], header, selection.region)
        view = to_view(selected.samples.pop(number), alpha, header)
        if not as_stored:
            view, metadata[number] = meaning.straightened(view, header.bit_depth, metadata[number])
        views[number] = view
    lost = {view: tiles for view, tiles in selected.lost.items() if tiles and view in views}
    is_whole = len(views) == len(selection.views) and not lost
    damage = contents.damage or ("" if is_whole else "a stream is damaged")
    return DecodedFile(header, views, (metadata[0], metadata[1]), selected.disparity, lost, damage)


def decode_pair(data: FileData, max_pixels: int, as_stored: bool = False) -> StereoPair:
    """The pair of an intact file."""
    decoded = decode_file(data, Selection(), max_pixels, as_stored)
    views, bit_depth = (decoded.views[LEFT], decoded.views[RIGHT]), decoded.header.bit_depth
    return StereoPair(*views, bit_depth, *decoded.metadata, disparity=decoded.disparity)


def salvage_pair(data: FileData, max_pixels: int, as_stored: bool = False) -> Remains:
    """What is intact in a file."""
    decoded = decode_file(data, Selection(partial=True), max_pixels, as_stored)
    lost = [tuple(map(tuple, decoded.lost.get(view, ()))) for view in (LEFT, RIGHT)]
    return Remains(
        left=decoded.views[LEFT],
        right=decoded.views.get(RIGHT),
        bit_depth=decoded.header.bit_depth,
        left_metadata=decoded.metadata[LEFT],
        right_metadata=decoded.metadata[RIGHT],
        damage=decoded.damage,
        lost_left=lost[LEFT],
        lost_right=lost[RIGHT],
    )


def select(contents: Contents, selection: Selection) -> Selected:
    """The grey or RGB samples of a selection."""
    unsaved = DamagedFileError(
        f"{contents.damage or 'a stream is damaged'}, and no view can be saved"
    )
    if contents.lost & _VITAL:
        raise unsaved
    levels, scheme = (
        _read_levels(contents.sections, contents.header),
        load_scheme(contents.header.scheme),
    )
    picture = _coded_picture(contents, levels)
    try:
        if isinstance(scheme, Selecting):
            selected = scheme.select(contents.sections, picture, selection)
        else:
            selected = _select_from_whole(scheme, contents, picture, selection)
    except DamagedFileError as error:
        if contents.damage:
            raise unsaved from error
        raise
    if selection.views[0] not in selected.samples:
        raise unsaved
    if levels:
        for view, indices in selected.samples.items():
            selected.samples[view] = levels.to_samples(indices, view)
    return selected


def _select_from_whole(
    scheme: SchemeDecoder, contents: Contents, picture: Picture, selection: Selection
) -> Selected:
    sections, disparity, right = contents.sections, None, None
    if selection.size and isinstance(scheme, Previewing):
        left = scheme.preview(sections, picture, selection.size)
    elif selection.size or not contents.lost.isdisjoint(SCHEME_SECTIONS):
        saved = scheme.salvage(sections, picture)
        left, right = saved.left, saved.right
    elif selection.views == (LEFT,) and isinstance(scheme, LeftAlone):
        left = scheme.decode_left(sections, picture)
    else:
        decoded = scheme.decode(sections, picture)
        left, right, disparity = decoded.left, decoded.right, decoded.disparity
    samples = {view: each for view in selection.views if (each := (left, right)[view]) is not None}
    if selection.region:
        samples = {view: each[:, *selection.region.slices] for view, each in samples.items()}
    return Selected(samples, disparity)


def _check_region(region: Region | None, header: Header) -> None:
    if region and (not region.area or region & Region.whole(header.height, header.width) != region):
        raise StereoCodecError(
            f"the region (top, left, height, width) = {tuple(region)} is empty, or not within "
            f"the picture's {header.height} rows and {header.width} columns"
        )


def _metadata(sections: Mapping[str, bytes], header: Header) -> tuple[Metadata, Metadata]:
    left, right = decode_metadata(sections, header.scheme)
    stated = {*left.extras, *right.extras}
    is_padded = meaning.is_padded(left, right, header.width, header.height)
    if (Extra.OWN_SIZE in stated and not is_padded) or (
        Extra.PREMULTIPLIED in stated and not header.has_alpha
    ):
        raise DamagedFileError(f"the section '{ESSENTIALS}' is damaged: it contradicts the header")
    return left, right


def _read_levels(sections: Mapping[str, bytes], header: Header) -> Levels | None:
    if LEVELS not in sections:
        return None
    cursor = Cursor(sections[LEVELS], f"the section '{LEVELS}'")
    return Levels.read(cursor, header.coded_channels, header.bit_depth)


def _coded_picture(contents: Contents, levels: Levels | None) -> Picture:
    """What the scheme codes: samples, or their indices. With a bound, it loses nothing of those."""
    picture = Picture.of(contents.header)
    if bound.read_bound(contents):
        picture = replace(picture, lossless=True)
    return replace(picture, bit_depth=levels.bit_depth) if levels else picture
