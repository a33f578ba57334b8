"""AVIF pictures. Pillow would cut 10 and 12 bits to 8, so libavif decodes those directly."""

import io

from stereocodec.formats.frame import Frame, PictureFormat, SizeCheck
from stereocodec.formats.pictures import imaging

_HIGH_BIT_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the third byte of the av1C box


def decode(data: bytes, check_size: SizeCheck) -> Frame:
    from PIL.AvifImagePlugin import AvifImageFile

    image = AvifImageFile(io.BytesIO(data))
    flags = data[data.index(b"av1C") + 6]
    if not flags & _HIGH_BIT_DEPTH:
        return imaging.load(image, check_size)
    import imagecodecs

    check_size(*image.size)
    samples = imagecodecs.avif_decode(data, 0)
    frame = Frame(samples, imaging.metadata_from(image.info), 12 if flags & _TWELVE_BITS else 10)
    return frame.with_depth(16)  # a photograph must not turn dark in a 16-bit PNG


def encode(frame: Frame, quality: int) -> bytes:
    info = imaging.info_from(frame.metadata)
    subsampling = "4:0:0" if frame.channels == 1 else "4:4:4"
    return imaging.save(frame, "AVIF", quality=quality, subsampling=subsampling, **info)


FORMAT = PictureFormat(
    "AVIF", (".avif",), rb"....ftyp(?:....){0,10}avi[fs]", decode, encode, holds_16_bits=False
)
