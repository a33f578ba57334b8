"""Encoding many sources into a tree of .sic files.

Workers read and encode, and this process alone writes. An output appears whole or not at all, so
the tree itself says what is done, and a killed run needs no other record to resume.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sicfile import container
from sicfile.errors import StereoCodecError
from sicfile.header import Header
from sicfile.source import Record, read_record
from stereocodec.collection.archive import copies
from stereocodec.collection.archive.outputs import assign_outputs, digests_of
from stereocodec.collection.finding import Source
from stereocodec.collection.runs.outcomes import Notice, Outcome, Tell, collected_notices
from stereocodec.collection.runs.steps import carry_out, failing_alone
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.walking import Listing
from stereocodec.pipeline.info import info
from stereocodec.runtime.files import blame, check_outputs, make_folder, read_file, write_file
from stereocodec.runtime.notices import notify
from stereocodec.source.encode import Place, encode_source
from stereocodec.source.recipe import Recipe, read_contents
from stereocodec.source.restore import make_files, plan_files
from stereocodec.source.verify import pair_of, verify


@dataclass(frozen=True)
class Batch:
    """The `tree` of the sources, the `folder` that their files go to, and how these are made."""

    tree: Path
    folder: Path
    recipe: Recipe
    verify: bool = False
    force: bool = False
    keep_others: bool = False
    dry_run: bool = False

    @property
    def keeps_what_would_grow(self) -> bool:
        """Not with `strip`, since a copy would have all that the user wants gone."""
        return self.keep_others and self.recipe.options.lossless and not self.recipe.reading.strip

    def copy_of(self, path: Path) -> Path:
        return copies.name_in_archive(self.folder / path.relative_to(self.tree))


@dataclass(frozen=True)
class Job:
    """A source to encode, or to hold against the file of an `earlier` run."""

    source: Source
    output: Path
    batch: Batch
    working_folder: Path
    earlier: bytes | None = None

    @property
    def paths(self) -> Sequence[Path]:
        return self.source.paths


@dataclass(frozen=True)
class Product:
    """What a worker gives back. `data` is None where it only verified."""

    data: bytes | None
    notices: Sequence[Notice] = ()


def encode_all(sources: Sequence[Source], batch: Batch, run: Runner, tell: Tell) -> None:
    """Encode what is not done yet, and `tell` of each source as soon as its outcome is known."""
    if not batch.dry_run:
        make_folder(batch.folder)
    outputs = assign_outputs(sources, batch.folder, batch.recipe, run)
    jobs = (Job(source, outputs[source], batch, Path.cwd()) for source in sources)
    carry_out(jobs, _begin, work, _finish, run, tell)


def copy_all(others: Listing, batch: Batch, tell: Tell) -> None:
    """Copy files that are no part of any source, and make the folders that hold nothing."""
    for path in others.files:
        with failing_alone(tell):
            tell(_copy([path], batch))
    for folder in [] if batch.dry_run else others.empty_folders:
        with failing_alone(tell):
            make_folder(batch.folder / folder.relative_to(batch.tree))


def work(job: Job) -> Product:
    """The part of a job that runs in a worker."""
    source = job.source.seen_from(job.working_folder)
    recipe = job.batch.recipe.with_layout(source.layout)

    def check(data: bytes, errors: tuple[float, float] | None) -> None:
        limit = recipe.options.max_pixels
        try:
            plan = plan_files(data, job.output.stem)
            if plan.fidelity != "bytes":
                verify(data, pair_of(source.paths, recipe, data), errors, limit)
            elif make_files(data, plan, limit) != read_contents(source.paths):
                raise StereoCodecError("it does not restore the bytes of its source")
        except StereoCodecError as error:
            raise StereoCodecError(f"{job.output} fails verification: {error}") from error

    with collected_notices(source.paths) as notices:
        if job.earlier is not None:
            check(job.earlier, None)
            return Product(None)
        place = Place(source.names, len(job.output.parent.relative_to(job.batch.folder).parts))
        result = encode_source(source.paths, recipe, place, measures=job.batch.verify)
        if recipe.options.lossless and info(result.data)["restores"] == "approximation":
            notify("the views are exact, but restore can only approximate the source")
        if job.batch.verify:
            check(result.data, result.errors)
    return Product(result.data, notices)


def _begin(job: Job) -> Job | Outcome:
    """The job, if there is work in it."""
    batch, paths = job.batch, job.source.paths
    earlier = _earlier_file(job)
    if earlier is not None:
        if batch.verify and not batch.dry_run:
            return replace(job, earlier=earlier)
        return Outcome("skipped", notices=_notices_of_age(job, earlier))
    was_copied = (copies.is_copy(path, batch.copy_of(path)) for path in paths)
    if batch.keeps_what_would_grow and not batch.force and all(was_copied):
        return Outcome("skipped")
    if batch.dry_run:
        message = f"Would encode {_listed(paths)} as {job.output}"
        return Outcome("encoded", message, source_bytes=_size(paths))
    return job


def _earlier_file(job: Job) -> bytes | None:
    """The output of an earlier run. Raises if something else has its name."""
    with blame(job.output):
        if job.batch.force or not job.output.exists():
            return None
    data = read_file(job.output)
    try:
        contents = container.unpack(data)
        record = read_record(contents.sections)
        _check_recipe(contents.header, job.batch.recipe)
    except StereoCodecError as error:
        message = f"{job.output} is in the way: {error}; --force replaces it"
        raise StereoCodecError(message) from error
    if record and record.digests != digests_of(job.source):
        raise StereoCodecError(_other_bytes(job, record))
    return data


def _check_recipe(header: Header, recipe: Recipe) -> None:
    options = recipe.options
    if options.lossless and not header.lossless:
        raise StereoCodecError("it is lossy")
    # Without a scheme any lossless file will do, and `jpeg` may have had to fall back on another.
    will_do = header.lossless and (not recipe.scheme_is_named or options.scheme == "jpeg")
    if header.scheme != options.scheme and not will_do:
        raise StereoCodecError(f"it was made with the scheme {header.scheme}")


def _other_bytes(job: Job, record: Record) -> str:
    origin = f" (of {' and '.join(record.names)})" if record.names else ""
    return (
        f"{_listed(job.source.paths)}: not stored, since {job.output} was made from other bytes"
        f"{origin}; name another folder with -o to keep both, or --force replaces it"
    )


def _notices_of_age(job: Job, earlier: bytes) -> list[Notice]:
    """About a file without a record. Only notices, since copying a tree changes its times too."""
    if info(earlier)["source"]:
        return []
    with blame(*job.source.paths):
        changed = max(path.stat().st_mtime for path in job.source.paths)
        is_older = changed > job.output.stat().st_mtime
    kinds = ["is older than its source; --force encodes it again"] * is_older
    if not job.batch.verify:
        kinds.append("does not record its source; --verify compares the pixels")
    return [Notice(kind, f"{job.output} {kind}") for kind in kinds]


def _finish(job: Job, product: Product | Failure) -> Outcome:
    batch, paths = job.batch, job.source.paths
    if isinstance(product, Failure):
        if batch.keep_others and job.earlier is None:
            with suppress(StereoCodecError):
                _copy(paths, batch)
                product = Failure(f"{product.cause}; copied instead")
        raise StereoCodecError(product.cause)
    if product.data is None:
        return Outcome("skipped", notices=_notices_of_age(job, job.earlier or b""))
    size = _size(paths)
    # With --force, a copy would leave the old file in place of the new one.
    if batch.keeps_what_would_grow and len(product.data) >= size and not job.output.exists():
        kind = "a .sic file would be no smaller, so it is copied"
        return replace(_copy(paths, batch), notices=[Notice(kind, f"{_listed(paths)}: {kind}")])
    make_folder(job.output.parent)
    check_outputs([job.output], batch.force, paths)
    write_file(job.output, product.data, batch.force)
    return Outcome("encoded", "", product.notices, size, len(product.data))


def _copy(paths: Sequence[Path], batch: Batch) -> Outcome:
    new = [p for p in paths if copies.keep(p, batch.copy_of(p), batch.force, batch.dry_run)]
    if not new:
        return Outcome("skipped")
    if batch.dry_run:
        return Outcome("copied", f"Would copy {_listed(new)}", source_bytes=_size(new))
    for path in new if batch.verify else []:
        if not copies.is_copy(path, batch.copy_of(path)):
            raise StereoCodecError(f"{batch.copy_of(path)} fails verification: it is not {path}")
    return Outcome("copied", source_bytes=_size(new), output_bytes=_size(new))


def _size(paths: Sequence[Path]) -> int:
    with blame(*paths):
        return sum(path.stat().st_size for path in paths)


def _listed(paths: Sequence[Path]) -> str:
    return " and ".join(map(str, paths))
