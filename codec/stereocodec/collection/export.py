"""Exporting many pairs into a folder of the same shape as theirs."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.collection.finding import Found, Source, possible_names
from stereocodec.collection.ledger import Entry, Ledger
from stereocodec.collection.runs.outcomes import Notice, Outcome, Tell, collected_notices
from stereocodec.collection.runs.steps import carry_out
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.runs.written import Written
from stereocodec.collection.walking import folded
from stereocodec.runtime.files import as_private_as, blame, make_folder, read_file, write_files
from stereocodec.source.export import Order, export_source
from stereocodec.source.recipe import Reading
from stereocodec.source.record import peek_record
from stereocodec.source.safety import check_within

_HASH_DIGITS = 16


@dataclass(frozen=True)
class Export:
    """The `folder` that the files go to, the `suffix` of their names, and how they are made."""

    folder: Path
    suffix: str
    reading: Reading
    order: Order
    force: bool
    max_pixels: int


@dataclass(frozen=True)
class Job:
    """A source, and what the ledger will say of its file."""

    source: Source
    entry: Entry
    export: Export
    working_folder: Path

    @property
    def paths(self) -> Sequence[Path]:
        return self.source.paths

    @property
    def output(self) -> Path:
        return self.export.folder / self.entry.name


Product = tuple[bytes, list[Notice]]


def export_all(found: Found, export: Export, run: Runner, tell: Tell) -> None:
    """Export what is not there yet, and `tell` of each pair as soon as its outcome is known."""
    make_folder(export.folder)
    writer = _Writer(found, export)
    carry_out(found.sources, writer.begin, work, writer.finish, run, tell)


def work(job: Job) -> Product:
    """The part of a job that runs in a worker."""
    source, export = job.source.seen_from(job.working_folder), job.export
    reading = replace(export.reading, layout=source.layout)
    with collected_notices(source.paths) as notices:
        return export_source(source.paths, reading, export.order, export.max_pixels), notices


class _Writer:
    """Names and writes a run's files. Not even `force` replaces a picture that was found."""

    def __init__(self, found: Found, export: Export) -> None:
        self._export, self._ledger = export, Ledger(export.folder)
        self._names = self._assign_names(found.sources)
        paths = chain(found.unpaired, *(source.paths for source in found.sources))
        self._written = Written(paths)

    def begin(self, source: Source) -> Job | Outcome:
        export = self._export
        options = source.layout, export.reading.crop, export.reading.pad, str(export.order)
        making = [*map(_hash_of_file, source.paths), *options]
        entry = Entry(self._names[source], self._origin(source), _hash(making), content="")
        job = Job(source, entry, export, Path.cwd())
        check_within(job.output, export.folder)
        self._written.check_free(job.output)
        earlier = self._ledger.find(entry.origin)
        if earlier and not export.force and job.output.exists():
            if earlier.content != _hash_of_file(job.output):
                return job
            if earlier.making != entry.making:
                raise _in_the_way(job, "it was made from other bytes, or with other options")
            self._written.add(job.output, job.paths[0])
            return Outcome("skipped")
        return job

    def finish(self, job: Job, product: Product | Failure) -> Outcome:
        if isinstance(product, Failure):
            raise StereoCodecError(product.cause)
        data, notices = product
        outcome = Outcome("exported", notices=notices, output_bytes=len(data))
        self._written.check_free(job.output)
        if job.export.force or not job.output.exists():
            make_folder(job.output.parent)
            date, permitted = _date(job.paths[0]), as_private_as(job.paths)
            write_files([job.output], [data], job.export.force, [date], permitted)
        elif read_file(job.output) == data:
            outcome = Outcome("skipped")
        else:
            raise _in_the_way(job, f"it is not what {job.paths[0]} gives")
        self._written.add(job.output, job.paths[0])
        self._ledger.add(job.entry._replace(content=_hash_of_file(job.output)))
        return outcome

    def _assign_names(self, sources: Sequence[Source]) -> dict[Source, str]:
        """A file keeps its name, whatever sources come and go beside its own."""
        names: dict[Source, str] = {}
        taken: set[str] = set()

        def claim(source: Source, candidates: Iterable[str]) -> None:
            if name := next((each for each in candidates if folded(each) not in taken), None):
                names[source] = name
                taken.add(folded(name))

        for source in sources:
            if earlier := self._ledger.find(self._origin(source)):
                claim(source, [earlier.name])
        for source in sources:
            if source not in names:
                stems = chain([source.name], possible_names(source, [source]))
                claim(source, (stem + self._export.suffix for stem in stems))
        return names

    def _origin(self, source: Source) -> str:
        return _hash([*source.names, self._export.suffix])


def _in_the_way(job: Job, cause: str) -> StereoCodecError:
    return StereoCodecError(f"{job.output} is in the way: {cause}; --force replaces it")


def _date(path: Path) -> int:
    """That of the camera's file, also where a .sic file stands for it: televisions sort by it."""
    record = peek_record(path)
    with blame(path):
        return (record and record.files[0].modified) or path.stat().st_mtime_ns


def _hash(things: Sequence[object]) -> str:
    return hashlib.sha256(ascii(things).encode()).hexdigest()[:_HASH_DIGITS]


def _hash_of_file(path: Path) -> str:
    with blame(path):
        if not path.is_file():
            raise StereoCodecError("is no plain file")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:_HASH_DIGITS]
