"""From one pair, in a .sic file or in its source's, to a file that other programs show."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from sicfile.errors import UnusablePictureError
from stereocodec.formats import Form, dump, omissions
from stereocodec.formats.adapting import Adaptation
from stereocodec.formats.projection.reframing import Size
from stereocodec.pair import StereoPair
from stereocodec.pipeline.info import info
from stereocodec.pipeline.options import PICTURE_QUALITY
from stereocodec.runtime.files import blame, read_file
from stereocodec.source.recipe import Reading, read_contents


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

    def carried_out(self, pair: StereoPair) -> bytes:
        quality = PICTURE_QUALITY if self.quality is None else self.quality
        return dump(pair, self.form, quality, self.adaptation)[0]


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
        return order.carried_out(loaded.pair)


def _export_coded(data: bytes, order: Order, max_pixels: int) -> bytes:
    # Imported here, so that a folder of cameras' files does not wait for the codec to load.
    from stereocodec.pipeline.decoder import decode_pair
    from stereocodec.pipeline.originals import restore_original

    summary = info(data)
    size = summary["width"], summary["height"]
    if summary["restores"] == "bytes" and order.is_met_by(summary["source"]["format"], size):
        return restore_original(data, max_pixels)[0]
    return order.carried_out(decode_pair(data, max_pixels, as_stored=True))
