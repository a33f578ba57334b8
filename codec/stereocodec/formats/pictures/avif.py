"""AVIF pictures.

Pillow would cut 10 and 12 bits to 8, so libavif codes those directly. It would also write the EXIF
block anew, which breaks makers' notes, so the metadata is read and placed here.
"""

import io
from dataclasses import replace

import numpy as np

from sicfile.extras import Extra
from stereocodec.formats import geometry, omissions
from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.metadata import colour, exif, heif_properties
from stereocodec.formats.metadata.heif import Heif, Item
from stereocodec.formats.pictures import imaging

_HIGH_BIT_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the third byte of the av1C box
_SRGB, _UNSPECIFIED = (1, 13), (2, 2)  # primaries and transfer
_SPEED = 6  # Pillow's; libavif's own default takes many times as long


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    from PIL.AvifImagePlugin import AvifImageFile

    image = AvifImageFile(io.BytesIO(data))
    flags = data[data.index(b"av1C") + 6]
    if flags & _HIGH_BIT_DEPTH:
        import imagecodecs

        check_size(*image.size)
        depth = 12 if flags & _TWELVE_BITS else 10
        frame = Frame(imagecodecs.avif_decode(data, 0), imaging.metadata_from(image.info), depth)
        # A photograph must not turn dark in a 16-bit PNG.
        frame = frame.with_depth(16).noting({Extra.SOURCE_DEPTH: bytes([depth])})
    else:
        frame = imaging.load(image, check_size)
    file = Heif(data)
    # Pillow's block has the orientation that the file's boxes ask for.
    turn = geometry.orientation(frame.metadata)
    metadata = replace(frame.metadata, exif=_exif(file) or frame.metadata.exif)
    frame = replace(frame, metadata=metadata).noting(heif_properties.extras(file, file.primary))
    frame = frame.omitting(*heif_properties.beside(file, [file.primary]))
    if image.is_animated:
        frame = frame.omitting(omissions.FURTHER_PICTURES)
    return geometry.turned(frame, turn)


def _exif(file: Heif) -> bytes:
    for number in file.referring(b"cdsc", file.primary):
        if number in file.items and file.items[number].kind == b"Exif":
            content = file.content(number)
            return content[4 + int.from_bytes(content[:4]) :].removeprefix(exif.PREFIX)
    return b""


def encode(frame: Frame, quality: int) -> bytes:
    frame = geometry.upright(frame)  # readers of AVIF do not heed the EXIF's orientation
    file, metadata = Heif(_encode_samples(frame, quality)), frame.metadata
    if metadata.exif:
        file.describe(file.primary, Item(b"Exif"), bytes(4) + metadata.exif)
    if metadata.xmp:
        details = b"\0" + heif_properties.XMP_TYPE + b"\0"
        file.describe(file.primary, Item(b"mime", details), metadata.xmp)
    if metadata.icc_profile:
        heif_properties.add_profile(file, file.primary, metadata.icc_profile)
    unstated = {Extra.COLOUR_SPACE: bytes([*_codes(frame), 0, 1])}
    heif_properties.add_extras(file, file.primary, frame.noting(unstated).metadata)
    return file.to_bytes()


def _codes(frame: Frame) -> tuple[int, int]:
    return colour.codes(frame.metadata) or (_UNSPECIFIED if frame.metadata.icc_profile else _SRGB)


def _encode_samples(frame: Frame, quality: int) -> bytes:
    if not frame.is_deep:
        subsampling = "4:0:0" if frame.channels == 1 else "4:4:4"
        return imaging.save(frame, "AVIF", quality=quality, subsampling=subsampling)
    import imagecodecs

    primaries, transfer = _codes(frame)
    return bytes(
        imagecodecs.avif_encode(
            np.ascontiguousarray(frame.samples),
            quality,
            speed=_SPEED,
            bitspersample=frame.bit_depth,
            primaries=primaries,
            transfer=transfer,
        )
    )


FORMAT = PictureFormat(
    "AVIF",
    (".avif",),
    rb"....ftyp(?:....){0,10}avi[fs]",
    decode,
    encode,
    holds_16_bits=False,
    holds_extras=heif_properties.HELD,
    is_exact=False,
)
