"""The files that an entry can be saved as, and words that say how true each is to its source."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import PurePosixPath

from stereocodec.formats import Form, dump
from stereocodec.formats.pairs import to_frames
from stereocodec.formats.stereo import mpo
from stereocodec.pair import StereoPair
from stereocodec.pipeline.info import Fidelity
from stereocodec.source.restore import plan_files, restore_files
from stereocodec.viewer.gallery.listing import Entry
from stereocodec.viewer.gallery.pairs import read_pair
from stereocodec.viewer.layers import Display


@dataclass(frozen=True)
class _Conversion:
    title: str
    purpose: str
    form: Form
    ending: str


_CONVERSIONS = {
    "mpo": _Conversion("MPO", "For stereo cameras and televisions", Form(("mpo",)), ".mpo"),
    "jpeg": _Conversion(
        "Side-by-side JPEG",
        "The left view is on the left",
        Form(("jpg",), "lr"),
        "-side-by-side.jpg",
    ),
}
_SOURCES: dict[Fidelity, dict[str, str]] = {
    "bytes": {"title": "Original", "note": "The source itself, byte for byte"},
    "samples": {"title": "Exact copy", "note": "The source's exact pixels, in a file made anew"},
    "approximation": {
        "title": "Lossy copy",
        "note": "Not the original: its format, with pixels that only come near",
    },
}


def offers(entry: Entry) -> dict[str, dict[str, str]]:
    """A title and a note for each kind of file. Nothing is decoded."""
    fidelity, form = _source(entry)
    found = {"original": _SOURCES[fidelity]}
    for kind, conversion in _CONVERSIONS.items():
        truth = "This is the original" if form == conversion.form else "Made anew, with some loss"
        found[kind] = {"title": conversion.title, "note": f"{conversion.purpose}. {truth}"}
    return found


def saved(entry: Entry, kind: str, max_pixels: int) -> tuple[str, bytes]:
    """The name and bytes of the "original", of an "mpo", or of a side-by-side "jpeg"."""
    stem = entry.name.stem if len(entry.paths) == 1 else entry.name.name
    fidelity, form = _source(entry)
    conversion = _CONVERSIONS.get(kind)
    if conversion and conversion.form != form:
        (data,) = dump(_as_shown(read_pair(entry, max_pixels)), conversion.form)
        return stem + conversion.ending, data
    files = _source_files(entry, max_pixels)
    name, data = files.popitem() if len(files) == 1 else (f"{stem}.zip", _zipped(files))
    path = PurePosixPath(name)
    if conversion and path.suffix.lower() != conversion.form.suffixes[0]:
        return stem + conversion.ending, data
    # Under the source's name, a lossy copy could be taken for it, or replace it.
    return f"{path.stem}-lossy{path.suffix}" if fidelity == "approximation" else path.name, data


def _source(entry: Entry) -> tuple[Fidelity, Form | None]:
    """How true the source's files come back, and their form where they do so byte for byte."""
    data = entry.paths[0].read_bytes()
    if entry.is_coded:
        plan = plan_files(data, entry.name.stem)
        return plan.fidelity, plan.form if plan.fidelity == "bytes" else None
    is_mpo = len(entry.paths) == 1 and mpo.holds_views(data)
    return "bytes", _CONVERSIONS["mpo"].form if is_mpo else None


def _as_shown(pair: StereoPair) -> StereoPair:
    """Samples that use little of their range are brightened, or a JPEG of them would be black."""
    views = to_frames(pair)
    display = Display.suiting(*views, must_be_exact=False)
    if not display.brightening:
        return pair
    left, right = map(display.samples_of, views)
    return StereoPair(left, right, None, pair.left_metadata, pair.right_metadata)


def _source_files(entry: Entry, max_pixels: int) -> dict[str, bytes]:
    if entry.is_coded:
        return restore_files(entry.paths[0].read_bytes(), entry.name.stem, max_pixels)
    names = [path.name for path in entry.paths]
    if len(set(names)) < len(names):
        names = [f"left/{names[0]}", f"right/{names[1]}"]
    return {name: path.read_bytes() for name, path in zip(names, entry.paths, strict=True)}


def _zipped(files: dict[str, bytes]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, data in files.items():
            archive.writestr(name.encode(errors="replace").decode(), data)
    return output.getvalue()
