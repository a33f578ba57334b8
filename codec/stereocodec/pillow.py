"""Lets Pillow open and save .sic files. Importing this module is all that it takes.

An open image has the left view as frame 0, and the right view as frame 1. To save a pair, call
`left.save("pair.sic", append_images=[right])`, with any keywords of `stereocodec.encode`.
"""

import inspect
import warnings
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import IO, Any

from PIL import Image, ImageFile, ImageSequence

import stereocodec
from sicfile import container
from sicfile.errors import StereoCodecWarning, UnusablePictureError
from sicfile.limits import MAX_PIXELS
from stereocodec.formats.frame import Frame
from stereocodec.formats.pairs import to_frames, to_pair
from stereocodec.formats.pictures import imaging
from stereocodec.pair import StereoPair
from stereocodec.pipeline.metadata import decode_metadata

__all__: list[str] = []


class SicImageFile(ImageFile.ImageFile):
    """Two frames, decoded when their pixels are first needed."""

    format = "SIC"
    format_description = "Stereo image (stereocodec)"
    n_frames = 2
    is_animated = True

    _frame = _loaded_frame = 0  # as an unpickled image has them: its pixels, and no file

    def _open(self) -> None:
        assert self.fp is not None
        self._data = self.fp.read()
        contents = container.unpack(self._data)
        header = contents.header
        self._metadata = decode_metadata(contents.sections)
        self._size = header.width, header.height
        deep_grey = header.wide and header.channels == 1
        self._mode = "I;16" if deep_grey else imaging.MODES[header.channels]
        self._loaded_frame = -1
        self.info = imaging.info_from(self._metadata[0])

    @cached_property
    def _pair(self) -> StereoPair:
        # Image.open has applied Pillow's own limit, which is the one that its users set.
        return stereocodec.decode(self._data, max_pixels=max(self.width * self.height, MAX_PIXELS))

    def tell(self) -> int:
        return self._frame

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._frame = frame
            self.info = imaging.info_from(self._metadata[frame])
            self._reload_exif()

    def load(self) -> Any:
        if self._loaded_frame != self._frame:
            frame = to_frames(self._pair)[self._frame]
            if self.mode != "I;16":
                if frame.bit_depth > 8:
                    message = "Pillow holds colour and alpha in 8 bits; stereocodec.decode has all"
                    warnings.warn(message, StereoCodecWarning, stacklevel=2)
                frame = frame.with_depth(8)
            self.im = Image.fromarray(frame.samples).copy().im
            self._loaded_frame, self.readonly = self._frame, 0
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)


def _save(image: Image.Image, file: IO[bytes], name: str | bytes) -> None:
    options = dict(image.encoderinfo)
    sources = [image, *options.get("append_images", ())]
    frames = [frame for source in sources for frame in _frames(source, options)]
    if len(frames) != 2:
        raise UnusablePictureError(
            "a .sic file holds exactly two views: save an image of two frames, "
            "or the left view with append_images=[right]"
        )
    if frames[0].samples.shape[:2] != frames[1].samples.shape[:2]:
        sizes = " and ".join(f"{frame.width}×{frame.height}" for frame in frames)
        raise UnusablePictureError(f"the views differ in size: {sizes}")
    keywords = inspect.getfullargspec(stereocodec.encode).kwonlyargs
    settings = {key: options[key] for key in keywords if key in options}
    file.write(stereocodec.encode(to_pair(frames[0], frames[1], crop=False), **settings))


def _frames(image: Image.Image, options: dict[str, Any]) -> list[Frame]:
    """The first few frames. Each keeps its own metadata, unless the options of `save` give some."""
    given = imaging.metadata_from(options)
    overrides = {key: block for key, block in vars(given).items() if key in options}
    position = image.tell()
    frames = [imaging.to_frame(frame) for frame in islice(ImageSequence.Iterator(image), 3)]
    image.seek(position)
    return [replace(frame, metadata=replace(frame.metadata, **overrides)) for frame in frames]


Image.register_open("SIC", SicImageFile, lambda start: start.startswith(container.SIGNATURE))
Image.register_save("SIC", _save)
Image.register_save_all("SIC", _save)
Image.register_extension("SIC", ".sic")
