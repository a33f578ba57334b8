"""Lets Pillow open and save .sic files. Importing this module is all that it takes.

An open image has the left view as frame 0, and the right view as frame 1. To save a pair, call
`left.save("pair.sic", append_images=[right])`, with any keywords of `stereocodec.encode`.
"""

import inspect
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import IO, Any

from PIL import Image, ImageFile, ImageSequence

import stereocodec
from sicfile import container
from sicfile.errors import (
    DamagedFileError,
    LimitExceededError,
    NewerVersionError,
    StereoCodecError,
    StereoCodecWarning,
    UnusablePictureError,
)
from sicfile.limits import MAX_PIXELS, check_pixels
from stereocodec.formats.frame import Frame
from stereocodec.formats.pairs import to_frames, to_pair
from stereocodec.formats.pictures import imaging
from stereocodec.formats.previews import small_left
from stereocodec.pair import Metadata, StereoPair
from stereocodec.pipeline.decoder import decode_file
from stereocodec.pipeline.metadata import decode_metadata
from stereocodec.schemes import load_scheme
from stereocodec.schemes.base import LeftAlone, Selecting, Selection

__all__: list[str] = []


# OSError comes first, since only its own `__new__` may make them again after pickling.
class _DamagedFileError(OSError, DamagedFileError):
    pass


class _NewerVersionError(OSError, NewerVersionError):
    pass


class _LimitExceededError(OSError, LimitExceededError):
    pass


class _UnreadableError(OSError, StereoCodecError):
    pass


_OS_ERRORS = {
    DamagedFileError: _DamagedFileError,
    NewerVersionError: _NewerVersionError,
    LimitExceededError: _LimitExceededError,
    StereoCodecError: _UnreadableError,
}


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Pillow and its users expect an OSError of a bad file. Each error stays what it was, too."""
    try:
        yield
    except StereoCodecError as error:
        kind = next(both for ours, both in _OS_ERRORS.items() if isinstance(error, ours))
        raise kind(str(error)) from None


class SicImageFile(ImageFile.ImageFile):
    """Two frames, each decoded when its pixels are first needed."""

    format = "SIC"
    format_description = "Stereo image (stereocodec)"

    # As an unpickled image has them: the pixels of one frame, and no file.
    _frame_count: int | None = 1
    fp, _min_frame, _frame, _is_loaded = None, 0, 0, True
    _contents: container.Contents | None = None
    _data: bytes
    _metadata: tuple[Metadata, Metadata]

    def _open(self) -> None:
        assert self.fp is not None
        self._data = self.fp.read()
        read = container.salvage if ImageFile.LOAD_TRUNCATED_IMAGES else container.unpack
        with _as_os_errors():
            self._contents = read(self._data)
            self._metadata = decode_metadata(self._contents.sections, self._contents.header.scheme)
        self._frame_count = None if self._contents.damage else 2
        self._views: dict[int, Frame] = {}
        self._select(0)

    @property
    def n_frames(self) -> int:
        """Only decoding a damaged file tells whether any of its right view is left."""
        if self._frame_count is None:
            with _as_os_errors():
                self._view(0)
            self._frame_count = len(self._views)
        return self._frame_count

    @property
    def is_animated(self) -> bool:
        return self.n_frames > 1

    def _file(self) -> container.Contents:
        if self._contents is None:
            raise ValueError("Operation on closed image")
        return self._contents

    def _select(self, frame: int) -> None:
        """Start afresh on a frame: `thumbnail` and others change the size and mode in place."""
        header = self._file().header
        self._frame, self._is_loaded, self._is_draft = frame, False, False
        self._size = header.width, header.height
        deep_grey = header.wide and header.channels == 1
        self._mode = "I;16" if deep_grey else imaging.MODES[header.channels]
        self.info = imaging.info_from(self._metadata[frame])

    def tell(self) -> int:
        return self._frame

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._select(frame)
            self._reload_exif()

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Halve the left view for as long as it covers `size`, and load it as a preview."""
        if not size or self._is_loaded or self._is_draft or self._views or self._frame:
            return None
        scale = min(self.width // max(size[0], 1), self.height // max(size[1], 1))
        if scale < 2 or self._file().damage:
            return None
        scale = 1 << (scale.bit_length() - 1)
        self._size = math.ceil(self.width / scale), math.ceil(self.height / scale)
        self._is_draft = True
        return self.mode, (0, 0, *self.size)

    def load(self) -> Any:
        if not self._is_loaded:
            with _as_os_errors():
                frame = self._draft() if self._is_draft else self._view(self._frame)
            if self.mode != "I;16":
                if frame.bit_depth > 8:
                    message = "Pillow holds colour and alpha in 8 bits; stereocodec.decode has all"
                    warnings.warn(message, StereoCodecWarning, stacklevel=2)
                frame = frame.with_depth(8)
            self.im = Image.fromarray(frame.samples).copy().im
            self._is_loaded, self.readonly = True, 0
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)

    def _pixel_limit(self) -> int:
        """`Image.open` has applied Pillow's own limit, which is the one that its users set."""
        header = self._file().header
        return max(header.width * header.height, MAX_PIXELS)

    def _draft(self) -> Frame:
        header = self._file().header
        check_pixels(header.width, header.height, self._pixel_limit())
        return small_left(self._file(), self.size)

    def _view(self, frame: int) -> Frame:
        contents = self._file()
        if frame not in self._views:
            selection = Selection(partial=bool(contents.damage))
            is_sooner_alone = isinstance(load_scheme(contents.header.scheme), Selecting | LeftAlone)
            if is_sooner_alone and not contents.damage:
                selection = Selection((frame,))
            decoded = decode_file(self._data, selection, self._pixel_limit())
            for number, view in decoded.views.items():
                pair = StereoPair(view, view, contents.header.bit_depth, decoded.metadata[number])
                self._views[number] = to_frames(pair)[0]
        return self._views[frame]

    def close(self) -> None:
        super().close()
        self._data, self._contents, self._views = b"", None, {}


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
    try:
        frames = [imaging.to_frame(frame) for frame in islice(ImageSequence.Iterator(image), 3)]
    finally:
        image.seek(position)
    if image.format == "MPO" and options.get("append_images"):  # cameras add previews in this way
        frames = [frame for frame in frames if frame.samples.shape == frames[0].samples.shape]
    return [replace(frame, metadata=replace(frame.metadata, **overrides)) for frame in frames]


Image.register_open("SIC", SicImageFile, lambda start: start.startswith(container.SIGNATURE))
Image.register_save("SIC", _save)
Image.register_save_all("SIC", _save)
Image.register_extension("SIC", ".sic")
Image.register_mime("SIC", "image/x-sic")
