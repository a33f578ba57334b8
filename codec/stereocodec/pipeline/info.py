"""What a file says about itself. Nothing here needs NumPy, so that `info` answers at once."""

from typing import Any, Literal

from sicfile import container, tiles
from sicfile.header import Header
from sicfile.source import Record, read_record
from stereocodec.pipeline.bound import read_bound
from stereocodec.pipeline.given import FileData, as_bytes
from stereocodec.schemes import CAPABILITIES

Fidelity = Literal["bytes", "samples", "approximation"]
"""What `restore` gives back of a source."""

FIDELITIES: dict[Fidelity, str] = {
    "bytes": "byte for byte",
    "samples": "with exact samples",
    "approximation": "as an approximation",
}

_TUNES = {"tuning": "perceptual", "depth_steps": "depth"}  # by the section that tells of each


def info(data: FileData) -> dict[str, Any]:
    """The summary of a .sic file, as `stereocodec info --json` prints them.

    The checksums are verified, but nothing is decoded. `sections` sums to `bytes`: its first entry,
    `container`, counts all that is not a payload.
    """
    data = as_bytes(data)
    contents = container.unpack(data)
    header, record = contents.header, read_record(contents.sections)
    sizes = {name: len(payload) for name, payload in contents.sections.items()}
    sizes = {"container": len(data) - sum(sizes.values())} | sizes
    return {
        "width": header.width,
        "height": header.height,
        "channels": header.channels,
        "bit_depth": header.bit_depth,
        "scheme": header.scheme,
        "lossless": header.lossless,
        "max_error": read_bound(contents),
        "tile": tiles.tile_side(contents.sections) if header.scheme == tiles.SCHEME else None,
        "tune": next((tune for name, tune in _TUNES.items() if name in sizes), "psnr"),
        "bytes": len(data),
        "bpp": header.bpp(len(data)),
        "sections": [{"name": name, "bytes": size} for name, size in sizes.items()],
        "restores": fidelity(header, record),
        "source": record and _source_summary(record),
    }


def fidelity(header: Header, record: Record | None) -> Fidelity:
    """Samples that are exact in the file are not so once they are written as a JPEG again."""
    if CAPABILITIES[header.scheme].keeps_source and record is not None:
        return "bytes"
    return "samples" if header.lossless and (record is None or record.exact) else "approximation"


def _source_summary(record: Record) -> dict[str, Any]:
    times = [file.modified / 10**9 for file in record.files if file.modified is not None]
    return {"names": record.names, "format": record.form, "modified": times}
