"""HEIC pictures, through the optional pillow-heif."""

import io
from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from sicfile.errors import StereoCodecError
from sicfile.extras import Extra
from stereocodec.formats import geometry
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck, stated
from stereocodec.formats.metadata import colour, heif_properties
from stereocodec.formats.metadata.heif import Heif
from stereocodec.formats.pictures import imaging
from stereocodec.formats.projection import cameras

SIGNATURE = rb"....ftyp(?:hei[cxms]|hev[cx]|mif1|msf1)"

_BT2020 = 9  # the code of its primaries, and of its matrix


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    images, file = open_images(data), Heif(data)
    frame = to_frame(images[images.primary_index], file, file.primary, check_size)
    return frame.omitting(*heif_properties.beside(file, [file.primary]))


def open_images(data: bytes) -> Any:
    # The library would fill 16 bits by a shift, which leaves white grey.
    return _library().open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)


def to_frame(image: Any, file: Heif, number: int, check_size: SizeCheck) -> Frame:
    """One of `open_images`, which is the item `number` of its file."""
    check_size(*image.size)
    samples = np.array(image)[:, : image.size[0]]
    depth = image.info["bit_depth"] if samples.itemsize == 2 else 8
    frame = Frame(samples, imaging.metadata_from(image.info), stated(depth))
    if codes := image.info.get("nclx_profile"):
        frame = frame.noting(
            colour.item(codes["color_primaries"], codes["transfer_characteristics"])
        )
    frame = frame.noting(heif_properties.extras(file, number))
    if coded := heif_properties.padded_size(file, number):
        frame = replace(frame, metadata=cameras.on_canvas(frame.metadata, coded, frame.size))
    if depth > 8:  # a photograph must not turn dark in a 16-bit PNG
        frame = frame.with_depth(16).noting({Extra.SOURCE_DEPTH: bytes([depth])})
    if image.premultiplied_alpha:
        frame = frame.noting({Extra.PREMULTIPLIED: b"\1"}).with_straight_alpha()
    return geometry.marked_upright(frame)  # libheif has turned it


def encode(frame: Frame, quality: int) -> bytes:
    return encode_pictures([frame], quality)[0].to_bytes()


def encode_pictures(frames: Sequence[Frame], quality: int) -> tuple[Heif, list[int]]:
    """A file whose primary picture is the first, and the item of each picture."""
    images, output = _library().HeifFile(), io.BytesIO()
    for frame in frames:
        mode = imaging.MODES[frame.channels] + (f";{frame.bit_depth}" if frame.is_deep else "")
        image = images.add_frombytes(mode, (frame.width, frame.height), frame.samples.tobytes())
        image.info.update(imaging.info_from(frame.metadata))
        if codes := colour.codes(frame.metadata):
            image.info.update(
                color_primaries=codes[0],
                transfer_characteristics=codes[1],
                matrix_coefficients=_BT2020 if codes[0] == _BT2020 else heif_properties.BT601,
                full_range_flag=1,
            )
    images.save(output, quality=quality)
    file = Heif(output.getvalue())
    numbers = heif_properties.main_pictures(file)
    for frame, number in zip(frames, numbers, strict=True):
        canvas = heif_properties.padded_size(file, number) or frame.size
        metadata = cameras.on_canvas(frame.metadata, frame.size, canvas)
        heif_properties.add_extras(file, number, metadata)
    return file, numbers


def _library() -> ModuleType:
    try:
        import pillow_heif
    except ImportError:
        raise StereoCodecError(
            "HEIC needs the extra stereocodec[heic]; install it with `pip install pillow-heif`"
        ) from None
    return pillow_heif


FORMAT = PictureFormat(
    "HEIC",
    (".heic", ".heif", ".hif"),
    SIGNATURE,
    decode,
    encode,
    holds_16_bits=False,
    holds_extras=heif_properties.HELD,
    is_exact=False,
)
