"""From one .sic file back to its source's files: what they are called, and what they hold."""

import posixpath
from dataclasses import dataclass, replace

from sicfile import container
from sicfile.errors import DamagedFileError
from sicfile.source import Record, read_record
from stereocodec.formats import Form, dump
from stereocodec.pipeline.decoder import decode_pair
from stereocodec.pipeline.info import Fidelity, fidelity
from stereocodec.pipeline.options import PICTURE_QUALITY
from stereocodec.source.safety import safe_name

UNNAMED = "pair"
"""The stem of restored files, where neither the record nor the .sic file gives one."""

_WITHOUT_RECORD = "png"
_SIDES = ("_left", "_right")
_BEST_QUALITY = 100


@dataclass(frozen=True)
class Plan:
    """The files that a .sic file gives, as far as that is known without decoding it.

    `names` are safe relative paths, from a root that lies `depth` folders above the .sic file.
    `times` are in nanoseconds. `digests` are those of the source's files, if these stand for them.
    """

    form: Form
    fidelity: Fidelity
    quality: int
    names: list[str]
    times: list[int | None]
    depth: int = 0
    digests: list[bytes] | None = None


def plan_files(data: bytes, stem: str, suffix: str | None = None) -> Plan:
    """`stem` names files whose names are not recorded. `suffix` asks for another format."""
    contents = container.unpack(data)
    header, record = contents.header, read_record(contents.sections)
    quality = _BEST_QUALITY if header.lossless else PICTURE_QUALITY
    if record is not None and _is_own_format(record, suffix):
        form = Form.parse(record.form)
        if len(form.formats) != len(record.files):
            raise DamagedFileError("the section 'source' is damaged: its format contradicts it")
        names = list(map(safe_name, record.names)) or _made_up_names(stem, form)
        if len(set(record.digests)) > len(set(names)):
            names = _made_up_names(posixpath.splitext(names[0])[0], form)
        times = [file.modified for file in record.files]
        grade = fidelity(header, record)
        return Plan(form, grade, quality, names, times, record.depth, record.digests)

    form = Form.of_suffix(suffix or _WITHOUT_RECORD)
    is_exact = header.lossless and all(
        target.is_exact
        and (target.holds_alpha or not header.has_alpha)
        and (target.holds_16_bits or header.bit_depth <= 8)
        for target in form.targets
    )
    names = _made_up_names(stem, form)
    plan = Plan(
        form, "samples" if is_exact else "approximation", quality, names, [None] * len(names)
    )
    return _after_source(plan, record) if record and record.names else plan


def make_files(data: bytes, plan: Plan, max_pixels: int) -> list[bytes]:
    """The content of each file of a plan."""
    if plan.fidelity == "bytes":
        from stereocodec.pipeline.originals import restore_original

        return restore_original(data, max_pixels)
    return dump(decode_pair(data, max_pixels, as_stored=True), plan.form, plan.quality)


def restore_files(data: bytes, stem: str, max_pixels: int) -> dict[str, bytes]:
    """The source's files by name. A picture that was given as both views comes once."""
    plan = plan_files(data, stem)
    files = list(zip(plan.names, make_files(data, plan, max_pixels), strict=True))
    return dict(files[:1] if plan.names[0] == plan.names[-1] else files)


def _is_own_format(record: Record, suffix: str | None) -> bool:
    """Whether the source's own files are what a suffix asks for."""
    return suffix is None or str(Form.of_suffix(suffix)) == record.form


def _after_source(plan: Plan, record: Record) -> Plan:
    """A plan for another format, with the source's time, and with its names where they fit."""
    stems = [posixpath.splitext(safe_name(name))[0] for name in record.names]
    times = [file.modified for file in record.files]
    plan = replace(plan, times=[times[0]] * len(plan.names))
    if len(stems) == 1:
        return replace(plan, names=_made_up_names(stems[0], plan.form), depth=record.depth)
    if len({stem.casefold() for stem in stems}) == len(plan.names) == 2:
        names = [stem + plan.form.suffixes[0] for stem in stems]
        # Each name keeps its own picture, also where the eyes were exchanged.
        form = replace(plan.form, swap=record.form.endswith(" swap"))
        return replace(plan, form=form, names=names, times=times, depth=record.depth)
    return plan


def _made_up_names(stem: str, form: Form) -> list[str]:
    if len(form.formats) == 1:
        return [stem + form.suffixes[0]]
    sides = _SIDES[::-1] if form.swap else _SIDES
    return [stem + side + suffix for side, suffix in zip(sides, form.suffixes, strict=True)]
