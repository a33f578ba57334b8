"""From one pair, in a .sic file or in its source's, to a file that other programs show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sicfile.errors import UnusablePictureError
from stereocodec.formats import Form, dump, omissions
from stereocodec.formats.adapting import Adaptation, with_optics
from stereocodec.formats.geometry import cut_metadata
from stereocodec.formats.projection.reframing import Size
from stereocodec.formats.writing import dump_view
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.info import info
from stereocodec.pipeline.options import PICTURE_QUALITY
from stereocodec.region import Region
from stereocodec.runtime.arrays import View
from stereocodec.runtime.files import blame, read_file
from stereocodec.source.recipe import Reading, read_contents

if TYPE_CHECKING:
    from stereocodec.pipeline.decoder import DecodedFile


@dataclass(frozen=True)
class Order:
    """The file that is asked for. `quality` is None unless the user names one."""

    form: Form
    adaptation: Adaptation
    quality: int | None = None

    def __str__(self) -> str:
        """Only what is given, so that a later release with more options says the same."""
        wishes = {"quality": self.quality, **asdict(self.adaptation)}
        given = (f"{k}={v}" for k, v in sorted(wishes.items()) if v is not None and v is not False)
        return " ".join([str(self.form), *given])

    def is_met_by(self, form: str, size: Size) -> bool:
        """Whether a source of this form, with views of this size, already is that file."""
        return (
            form == str(self.form)
            and (self.quality is None or self.form.targets[0].is_exact)
            and self.adaptation.leaves_alone(size, self.form)
        )

    def of_pair(self, pair: StereoPair) -> list[bytes]:
        """The content of each file."""
        return dump(pair, self.form, self._written_quality, self.adaptation)

    def of_view(self, view: View, bit_depth: int, metadata: Metadata) -> bytes:
        """The content of the first file, with one view alone."""
        target, quality = self.form.targets[0], self._written_quality
        return dump_view(view, target, bit_depth, metadata, quality, self.adaptation)

    @property
    def _written_quality(self) -> int:
        return PICTURE_QUALITY if self.quality is None else self.quality


def export_selection(decoded: DecodedFile, region: Region | None, order: Order) -> list[bytes]:
    """The ordered files of the views that were decoded, which show a `region` or all."""
    header, metadata = decoded.header, decoded.metadata
    if region:
        size = header.width, header.height
        # A field of view is that of a whole view, so it is stated before the cut.
        left, right = with_optics(metadata, size, order.adaptation, order.form)
        metadata = cut_metadata(left, size, region), cut_metadata(right, size, region)
        order = replace(order, adaptation=replace(order.adaptation, fov=None))
    if len(decoded.views) == 1:
        ((number, view),) = decoded.views.items()
        return [order.of_view(view, header.bit_depth, metadata[number])]
    return order.of_pair(
        StereoPair(decoded.views[0], decoded.views[1], header.bit_depth, *metadata)
    )


def export_source(paths: Sequence[Path], reading: Reading, order: Order, max_pixels: int) -> bytes:
    """The ordered file of the pair in a .sic file, a stereo file or two pictures."""
    if paths[0].suffix.lower() == ".sic":
        data = read_file(paths[0])
        with blame(*paths):
            return _export_coded(data, order, max_pixels)
    contents = read_contents(paths)
    try:
        loaded = reading.load(paths, contents, max_pixels, lossless=True)
    except UnusablePictureError as error:  # here, --layout is that of the written picture
        raise UnusablePictureError(str(error).replace(" --layout", " --source-layout")) from None
    height, width = loaded.pair.left.shape[:2]
    if loaded.had_one_size and order.is_met_by(str(loaded.form), (width, height)):
        return contents[0]
    loaded.announce(but=[omissions.PREVIEWS])
    with blame(*paths):
        return order.of_pair(loaded.pair)[0]


def _export_coded(data: bytes, order: Order, max_pixels: int) -> bytes:
    # Imported here, so that a folder of cameras' files does not wait for the codec to load.
    from stereocodec.pipeline.decoder import decode_pair
    from stereocodec.pipeline.originals import restore_original

    summary = info(data)
    size = summary["width"], summary["height"]
    if summary["restores"] == "bytes" and order.is_met_by(summary["source"]["format"], size):
        return restore_original(data, max_pixels)[0]
    return order.of_pair(decode_pair(data, max_pixels, as_stored=True))[0]
