"""What the files of earlier runs mean for this one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sicfile import container
from sicfile.container import Contents
from sicfile.errors import StereoCodecError
from sicfile.source import Record, digest, read_record
from stereocodec.collection.archive.store import REPAIR
from stereocodec.collection.archive.survey import Survey
from stereocodec.collection.finding import Found, Source
from stereocodec.collection.runs.outcomes import Notice, notice
from stereocodec.collection.walking import is_sic, name_below
from stereocodec.pipeline.bound import read_bound
from stereocodec.pipeline.info import FIDELITIES, fidelity
from stereocodec.runtime.files import blame, read_file
from stereocodec.schemes import CAPABILITIES
from stereocodec.source.recipe import Recipe
from stereocodec.source.record import peek_record


class Stock:
    """The `names` of an archive's files, and each .sic file's path and record by its name."""

    def __init__(self, survey: Survey) -> None:
        self.folder, self.names, self._nested = survey.root, list(survey.files), survey.nested
        coded = ((name, path) for name, path in survey.files.items() if is_sic(path))
        self.records = {name: (path, peek_record(path)) for name, path in coded}

    def own_records(self) -> Iterator[tuple[Path, Record]]:
        """Not those of archives within, which serve other runs."""
        for name, (path, record) in self.records.items():
            if record and not name.startswith(self._nested):
                yield path, record


def digests_of(source: Source) -> list[bytes]:
    return [digest(read_file(path.absolute())) for path in source.paths]


def is_made_from(record: Record, source: Source) -> bool:
    with suppress(StereoCodecError):
        return record.digests == digests_of(source)
    return False


def paired_otherwise(found: Found, stock: Stock, tree: Path) -> list[Source]:
    """The pairs that the archive holds, and that this run's rules do not find."""
    pairs = {source.names for source in found.sources}
    pictures = {name for source in found.sources for name in source.names}
    pictures.update(name_below(tree, path) for path in found.unpaired)
    sources = []
    for output, record in stock.own_records():
        names = tuple(record.names)
        if len(names) == 2 and names not in pairs and pictures.issuperset(names):
            scene = name_below(stock.folder, output)[: -len(".sic")]
            source = Source(scene, tuple(tree / name for name in names), None, scene, "", names)
            if is_made_from(record, source):
                sources.append(source)
    # Where it holds a picture in both ways, today's pair stands.
    held = {tuple(record.names) for _, record in stock.own_records()} & pairs
    settled = {name for names in held for name in names}
    return [source for source in sources if settled.isdisjoint(source.names)]


def with_pairs(found: Found, pairs: list[Source]) -> Found:
    """The pictures of `pairs` are taken out of any other source."""
    taken = {path for source in pairs for path in source.paths}
    kept, loose = [], list(found.unpaired)
    for source in found.sources:
        if taken.isdisjoint(source.paths):
            kept.append(source)
        else:
            loose += source.paths
    return replace(found, sources=kept + pairs, unpaired=sorted(set(loose) - taken))


def shortfall(contents: Contents, recipe: Recipe) -> str | None:
    """Why a file will not do for what the user has asked."""
    header, options = contents.header, recipe.options
    if options.lossless and not header.lossless:
        return "it is lossy"
    bound = 0 if header.lossless else read_bound(contents)
    if options.max_error and (bound is None or bound > options.max_error):
        return f"it does not keep each sample within {options.max_error}"
    # Without a scheme any lossless file will do, and `jpeg` may have had to fall back on another.
    any_scheme = not recipe.scheme_is_named or CAPABILITIES[options.scheme].keeps_source
    if header.scheme != options.scheme and not (header.lossless and any_scheme):
        return f"it was made with the scheme {header.scheme}"
    return None


def accepted(output: Path, data: bytes, source: Source, recipe: Recipe) -> Contents:
    """The contents of an earlier output. Raises if it is in the source's way."""
    try:
        contents = container.unpack(data)
        record = read_record(contents.sections)
    except StereoCodecError as error:
        raise StereoCodecError(f"{output} is in the way: {error}; {REPAIR}") from error
    if record and record.digests != digests_of(source):
        origin = f" (of {' and '.join(record.names)})" if record.names else ""
        raise StereoCodecError(
            f"{' and '.join(map(str, source.paths))}: not stored, since {output} was made from "
            f"other bytes{origin}; name another folder with -o to keep both"
        )
    if fault := shortfall(contents, recipe):
        is_no_loss = record and not contents.header.lossless
        remedy = "--force replaces it" if is_no_loss else "name another folder with -o"
        raise StereoCodecError(f"{output} is in the way: {fault}; {remedy}")
    return contents


def notices_of_age(output: Path, source: Source, verifies: bool) -> Iterator[Notice]:
    """About a file without a record. Only notices, since copying a tree changes its times too."""
    with blame(*source.paths):
        if max(path.stat().st_mtime for path in source.paths) > output.stat().st_mtime:
            kind = "is older than its source; to encode it again, move it away"
            yield Notice(kind, f"{output} {kind}")
    if not verifies:
        yield notice(output, "does not record its source; --verify compares the pixels")


def loss_of(output: Path, source: Source, new: bytes | None = None) -> str:
    """Words for a file that is to be replaced, if it is exact or may be of another source."""
    if not output.is_file() or (data := read_file(output.absolute())) == new:
        return ""
    try:
        contents = container.salvage(data)
        record = read_record(contents.sections)
    except StereoCodecError:
        return f"{output}, which could not be read"
    if record is None:
        return f"{output}, which did not record its source"
    grade, is_own = fidelity(contents.header, record), is_made_from(record, source)
    if is_own and not contents.header.lossless:
        return ""
    names = " and ".join(record.names) or "source"
    return f"{output}, which held {'the same' if is_own else 'another'} {names} {FIDELITIES[grade]}"
