"""Adapting a pair to where it is shown: its eyes, its convergence, its size and its tags."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from sicfile.errors import StereoCodecError
from stereocodec.formats import geometry
from stereocodec.formats.form import MPO, SPATIAL, STEREO, VR180, Form
from stereocodec.formats.frame import Frame
from stereocodec.formats.pairs import Views, with_metadata
from stereocodec.formats.privacy import without_private
from stereocodec.formats.projection import cameras, panorama
from stereocodec.formats.projection.reframing import Size
from stereocodec.formats.stereo import mpo
from stereocodec.formats.stereo.layout import Layout
from stereocodec.region import Region
from stereocodec.runtime.threads import parallel_map

if TYPE_CHECKING:
    from stereocodec.disparity.ranging import Survey

_MATCHED_SIDE = 1024  # pixels; a larger view is matched at a fraction of its size


@dataclass(frozen=True)
class Adaptation:
    """What a user asks for.

    `fit` bounds each written picture. `converge` is the disparity that comes to lie at the screen,
    in pixels before any shrinking. `fov` is in degrees across, and `baseline` in millimetres.
    """

    fit: Size | None = None
    converge: int | Literal["auto"] | None = None
    swap: bool = False
    strip: bool = False
    fov: float | None = None
    baseline: float | None = None

    def check(self, form: Form) -> None:
        """Refuse what a form cannot state."""
        if self.fov is not None and form not in (SPATIAL, VR180):
            raise StereoCodecError("--fov needs --layout stereo, and a .heic or a .jpg")
        if self.fov is not None and form == SPATIAL and self.fov >= 180:
            raise StereoCodecError("the --fov of a spatial photo must be under 180 degrees")
        if self.baseline is not None and form not in (SPATIAL, MPO):
            raise StereoCodecError("--baseline needs a .heic with --layout stereo, or an .mpo")
        if self.fit:
            _room_for_a_view(self.fit, form)

    def leaves_alone(self, size: Size, form: Form) -> bool:
        """Whether views of this size, and their metadata, stay as they are."""
        fits = self.fit is None or geometry.fitting(size, _room_for_a_view(self.fit, form)) == size
        return fits and replace(self, fit=None) == UNCHANGED


UNCHANGED = Adaptation()


def adapted(views: Views, adaptation: Adaptation, form: Form) -> Views:
    """The views to write in a form."""
    if adaptation == UNCHANGED:
        return views
    left, right = map(geometry.upright, views[::-1] if adaptation.swap else views)
    views = with_metadata(
        (left, right), with_optics((left.metadata, right.metadata), left.size, adaptation, form)
    )
    if adaptation.converge is not None:
        wanted = adaptation.converge
        views = _converged(views, median_of(surveyed(views)) if wanted == "auto" else wanted)
    if adaptation.fit:
        adaptation = replace(adaptation, fit=_room_for_a_view(adaptation.fit, form))
    left, right = parallel_map(lambda view: adapted_view(view, adaptation), views)
    return left, right


def adapted_view(view: Frame, adaptation: Adaptation) -> Frame:
    """A picture of one view, to which only `fit` and `strip` apply."""
    if adaptation.fit:
        view = geometry.shrunk(geometry.upright(view), adaptation.fit)
    if adaptation.strip:
        view = geometry.upright(view)  # the XMP may be all that says how
        view = replace(view, metadata=without_private(view.metadata))
    return view


def with_optics(both: cameras.Both, size: Size, adaptation: Adaptation, form: Form) -> cameras.Both:
    """The metadata of whole views with what is known of their cameras, so that it follows a cut."""
    left, right = both
    if adaptation.fov and form == VR180:
        left = replace(left, xmp=panorama.spanning(left.xmp, size, adaptation.fov))
        right = replace(right, xmp=panorama.without_tags(right.xmp))
    if adaptation.baseline and form == MPO:
        left, right = (mpo.with_baseline(each, adaptation.baseline) for each in both)
    if form != SPATIAL:
        return left, right
    if adaptation.fov:
        left, right = (cameras.with_field_of_view(each, size, adaptation.fov) for each in both)
    if adaptation.baseline:
        left, right = cameras.with_baseline((left, right), adaptation.baseline)
    return cameras.completed((left, right), size)


def surveyed(views: Views) -> "Survey":
    """A quick first match for each part of the right view."""
    from stereocodec.disparity.ranging import survey

    left, right = (np.moveaxis(np.atleast_3d(view.without_alpha().samples), 2, 0) for view in views)
    bit_depth = int(max(left.max(), right.max())).bit_length()  # deep samples may fill few bits
    halvings = ((max(views[0].size) - 1) // _MATCHED_SIDE).bit_length()
    return survey(left, right, bit_depth, None, halvings)


def median_of(found: "Survey") -> int:
    """The median disparity of the blocks which have a clear match, or 0 if none has."""
    disparities = found.vectors[found.trust > 0][:, 1]
    return round(float(np.median(disparities))) if len(disparities) else 0


def _converged(views: Views, disparity: int) -> Views:
    """A source's own shift for display would come on top of this one, so it goes."""
    width, height = views[0].size
    if abs(disparity) >= width:
        raise StereoCodecError(f"--converge {disparity} leaves nothing of views {width} wide")
    left, right = (
        geometry.cut(
            replace(view, metadata=cameras.without_adjustment(view.metadata)),
            Region(0, max(shift, 0), height, width - abs(disparity)),
        )
        for view, shift in zip(views, (disparity, -disparity), strict=True)
    )
    return left, right


def _room_for_a_view(room: Size, form: Form) -> Size:
    """The largest view with which a picture of a form stays within a size."""
    if form.layout in (None, STEREO, "anaglyph"):
        return room
    layout = Layout.parse(str(form.layout))
    width, height = room
    if form.formats == ("ster",):  # its second view starts at a multiple of 8 columns
        width = 2 * max(width // 16 * 8, width - (width // 16 + 1) * 8)
    if (height if layout.stacked else width) < 2:
        raise StereoCodecError(f"--fit {room[0]}x{room[1]} has no room for both views")
    return layout.view_size(width, height)
