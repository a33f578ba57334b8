"""Encoding many sources into a tree of .sic files.

Workers read and encode, and this process alone writes. An output appears whole or not at all, so
the tree itself says what is done, and a killed run needs no other record to resume.
"""

import logging
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from sicfile.errors import StereoCodecError, StereoCodecWarning
from stereocodec.collection.finding import Source
from stereocodec.collection.sources import Reading, encode_source, read_source
from stereocodec.collection.verification import verify
from stereocodec.collection.workers import Failure
from stereocodec.pipeline.info import info
from stereocodec.pipeline.options import Options
from stereocodec.runtime.files import blame, check_outputs, read_file, write_file


@dataclass(frozen=True)
class Batch:
    """Where the files go, and how they are made."""

    folder: Path
    reading: Reading
    options: Options
    verify: bool = False
    force: bool = False

    def output(self, source: Source) -> Path:
        return self.folder / f"{source.name}.sic"


@dataclass(frozen=True)
class Outcome:
    """What became of one source. Each message names its file; sizes are of new files only."""

    status: Literal["encoded", "skipped", "failed"]
    messages: Sequence[str] = ()
    source_bytes: int = 0
    output_bytes: int = 0


@dataclass(frozen=True)
class Job:
    """A source to encode, or to hold against the file of an `earlier` run."""

    source: Source
    batch: Batch
    earlier: bytes | None = None


@dataclass(frozen=True)
class Product:
    """What a worker gives back. `data` is None where it only verified."""

    data: bytes | None
    outcome: Outcome


Runner = Callable[
    [Callable[[Job], Product], Iterable[Job]], Generator[tuple[Job, Product | Failure], None, None]
]


def encode_all(
    sources: Sequence[Source], batch: Batch, run: Runner, tell: Callable[[Outcome], None]
) -> None:
    """Encode what is not done yet, and `tell` of each source as soon as its outcome is known."""

    def jobs() -> Iterator[Job]:
        for source in sources:
            try:
                earlier = _earlier_file(source, batch)
                if earlier is None or batch.verify:
                    # A cluster's workers have another working folder.
                    paths = tuple(path.absolute() for path in source.paths)
                    yield Job(replace(source, paths=paths), batch, earlier)
                else:
                    tell(Outcome("skipped", _staleness(source, batch)))
            except StereoCodecError as error:
                tell(Outcome("failed", [str(error)]))

    with blame(batch.folder):
        batch.folder.mkdir(parents=True, exist_ok=True)
    with closing(run(work, jobs())) as products:
        for job, product in products:
            try:
                tell(_save(job, product))
            except StereoCodecError as error:
                tell(Outcome("failed", [_naming(job.source, str(error))]))


def work(job: Job) -> Product:
    """The part of a job that runs in a worker."""
    paths, options, output = job.source.paths, job.batch.options, job.batch.output(job.source)
    reading = replace(job.batch.reading, layout=job.source.layout)

    def check(data: bytes, errors: tuple[float, float] | None) -> None:
        source = read_source(paths, reading, options.max_pixels)
        try:
            verify(data, source, errors, options.max_pixels)
        except StereoCodecError as error:
            raise StereoCodecError(f"{output} fails verification: {error}") from error

    with _notices() as notices:
        if job.earlier is not None:
            check(job.earlier, None)
            return Product(None, Outcome("skipped"))
        result = encode_source(paths, reading, options)
        if job.batch.verify:
            check(result.data, result.errors)
    messages = [_naming(job.source, notice) for notice in dict.fromkeys(notices)]
    source_bytes = sum(path.stat().st_size for path in paths)
    return Product(result.data, Outcome("encoded", messages, source_bytes, len(result.data)))


def _earlier_file(source: Source, batch: Batch) -> bytes | None:
    """The output of an earlier run. Raises if something else has its name."""
    output = batch.output(source)
    with blame(output):
        if batch.force or not output.exists():
            return None
    data = read_file(output)
    try:
        facts = info(data)
        if facts["scheme"] != batch.options.scheme:
            raise StereoCodecError(f"it was made with the scheme {facts['scheme']}")
        if batch.options.lossless and not facts["lossless"]:
            raise StereoCodecError("it is lossy")
    except StereoCodecError as error:
        raise StereoCodecError(f"{output} is in the way: {error}; --force replaces it") from error
    return data


def _staleness(source: Source, batch: Batch) -> list[str]:
    """Only a notice, since copying a tree changes its times too."""
    output = batch.output(source)
    with blame(*source.paths):
        changed = max(path.stat().st_mtime for path in source.paths)
        if changed > output.stat().st_mtime:
            return [f"{output} is older than its source; --force encodes it again"]
    return []


def _save(job: Job, product: Product | Failure) -> Outcome:
    if isinstance(product, Failure):
        raise StereoCodecError(product.cause)
    if product.data is None:
        return replace(product.outcome, messages=_staleness(job.source, job.batch))
    output = job.batch.output(job.source)
    with blame(output.parent):
        output.parent.mkdir(parents=True, exist_ok=True)
    check_outputs([output], job.batch.force, job.source.paths)
    write_file(output, product.data, job.batch.force)
    return product.outcome


def _naming(source: Source, message: str) -> str:
    named = any(str(path) in message for path in source.paths)
    return message if named else f"{source.paths[0]}: {message}"


@contextmanager
def _notices() -> Iterator[list[str]]:
    """Collect what reading and encoding would tell the user, who does not see a worker's output."""
    notices: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        notices.append(record.getMessage())
        return False

    log = logging.getLogger(read_source.__module__)
    log.setLevel(logging.INFO)
    log.addFilter(keep)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StereoCodecWarning)
            warnings.showwarning = lambda message, *_, **__: notices.append(str(message))
            yield notices
    finally:
        log.removeFilter(keep)
