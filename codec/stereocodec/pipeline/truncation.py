"""A smaller file from a `vls` file, by cutting its layers. Nothing is decoded, or compiled."""

from collections.abc import Mapping
from dataclasses import replace

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.limits import MAX_PIXELS, check_pixels
from stereocodec.coefficients.embedded.cutting import longest_cut
from stereocodec.pipeline import bound, rate
from stereocodec.pipeline.given import FileData, as_bytes
from stereocodec.pipeline.metadata import metadata_bytes
from stereocodec.pipeline.options import check_positive
from stereocodec.schemes import CAPABILITIES


def truncate(data: FileData, bpp: float, *, max_pixels: int = MAX_PIXELS) -> bytes:
    """A valid file of at most `bpp`, cut from a `vls` file without coding it again.

    A rate out of the file's reach gives the nearest file and a `StereoCodecWarning`.
    """
    check_positive("bpp", bpp)
    check_positive("max_pixels", max_pixels)
    data, bpp = as_bytes(data), float(bpp)
    contents = container.unpack(data)
    header, sections = contents.header, contents.sections
    if not CAPABILITIES[header.scheme].can_be_cut:
        raise StereoCodecError(
            f"only a file of the scheme vls can be truncated, and this one is {header.scheme}; "
            "encode the pair with --scheme vls"
        )
    check_pixels(header.width, header.height, max_pixels)
    rate.warn_of_heavy_metadata(metadata_bytes(sections), bpp, header)
    data = cut(data, rate.size_limit(bpp, header))
    rate.warn_of_missed_bpp(len(data), bpp, header)
    return data


def cut(data: bytes, limit: int) -> bytes:
    """The most of a `vls` file that fits into `limit` bytes, or else the least that is valid."""
    if len(data) <= limit:
        return data
    contents = container.unpack(data)
    lossy = replace(contents.header, lossless=False)

    def fits(sections: Mapping[str, bytes]) -> bool:
        return len(container.pack(lossy, sections)) <= limit

    return container.pack(lossy, longest_cut(bound.without_bound(contents.sections), fits))
