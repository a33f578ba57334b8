"""Restoring .sic files and whole archives into a folder.

Workers decode, and this process alone writes. A file appears whole and dated or not at all, so a
killed run resumes from the folder itself.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from sicfile.errors import StereoCodecError
from sicfile.source import digest
from stereocodec.collection.archive import copies
from stereocodec.collection.runs.outcomes import Notice, Outcome, collected_notices
from stereocodec.collection.runs.steps import carry_out, failing_alone
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.walking import is_sic, list_files
from stereocodec.runtime.files import blame, is_dash, make_folder, read_file, write_files
from stereocodec.source.record import peek_record
from stereocodec.source.restore import UNNAMED, Plan, make_files, plan_files
from stereocodec.source.safety import check_within


@dataclass(frozen=True)
class Request:
    """Where the files go, and the `suffix` of a format to write in place of the sources' own."""

    folder: Path
    suffix: str | None
    force: bool
    max_pixels: int


@dataclass(frozen=True)
class Archive:
    """Each .sic file, copied file and empty folder, with its path from the root of its archive."""

    coded: dict[Path, Path]
    copied: dict[Path, Path]
    empty_folders: list[Path]
    errors: list[str]


@dataclass(frozen=True)
class Job:
    """A .sic file with its content, and where each file of its plan goes."""

    path: Path
    data: bytes
    plan: Plan
    targets: list[Path]
    max_pixels: int
    notices: Sequence[Notice]

    @property
    def paths(self) -> Sequence[Path]:
        return [self.path]


Product = tuple[list[bytes], list[Notice]]


def find_archive(roots: Sequence[Path], output: Path) -> Archive:
    """What files and folders hold. A file that is named itself is a .sic file by any name."""
    archive = Archive({}, {}, [], [])
    for root in roots:
        if is_dash(root) or not root.is_dir():
            archive.coded[root] = Path(UNNAMED if is_dash(root) else root.name)
            continue
        listing = list_files(root, ignore=output, hidden=True)
        # macOS puts a "._" file beside each file on a card, and those are no .sic files.
        coded = {p: None for p in listing.files if is_sic(p) and not p.name.startswith("._")}
        above = _folders_above(root, next(iter(coded), None))
        for path in listing.files:
            if path in coded:
                archive.coded[path] = above / path.relative_to(root)
            elif not (is_sic(path) or copies.is_unfinished(path)):
                archive.copied[path] = copies.original_name(above / path.relative_to(root))
        archive.empty_folders.extend(above / p.relative_to(root) for p in listing.empty_folders)
        archive.errors.extend(listing.errors)
        if not (listing.files or listing.errors):
            archive.errors.append(f"{root}: there are no files")
    return archive


def restore_all(
    archive: Archive, request: Request, run: Runner, tell: Callable[[Outcome], None]
) -> None:
    """Restore what is not there yet, and `tell` of each file as soon as its outcome is known."""
    writer = _Writer(request, archive)

    def begin(path: Path) -> Job | Outcome:
        job = _job(path, archive.coded[path], request)
        return writer.skip(job) if writer.is_done(job) else job

    make_folder(request.folder)
    for error in archive.errors:
        tell(Outcome("failed", error))
    for path, place in archive.copied.items():
        with failing_alone(tell, path):
            tell(writer.copy(path, request.folder / place))
    carry_out(archive.coded, begin, work, writer.save, run, tell)
    for place in archive.empty_folders:
        with failing_alone(tell):
            if not (request.folder / place).is_dir():
                check_within(request.folder / place, request.folder)
                make_folder(request.folder / place)


def work(job: Job) -> Product:
    """The part of a job that runs in a worker."""
    with collected_notices([job.path]) as notices:
        return make_files(job.data, job.plan, job.max_pixels), notices


def _job(path: Path, place: Path, request: Request) -> Job:
    data = read_file(path)
    with blame(path), collected_notices([path]) as notices:
        plan = plan_files(data, place.stem, request.suffix)
    folders = place.parent.parts
    root = request.folder.joinpath(*folders[: max(len(folders) - plan.depth, 0)])
    targets = [root / name for name in plan.names]
    targets = [target.absolute() if is_dash(target) else target for target in targets]
    for target in targets:
        with blame(path):
            check_within(target, request.folder)
    return Job(path, data, plan, targets, request.max_pixels, notices)


def _folders_above(root: Path, sample: Path | None) -> Path:
    """The way to a folder from the root of its archive, as one of its .sic files tells it."""
    record = peek_record(sample) if sample else None
    if sample is None or record is None or not record.names:
        return Path()
    missing = record.depth - len(sample.parent.relative_to(root).parts)
    folders = Path(os.path.realpath(root)).parts[-missing:] if missing > 0 else ()
    # The folders of a .sic file are those of its source, less some such as image_2.
    recorded = iter(PurePosixPath(record.names[0]).parts)
    return Path(*folders) if all(folder in recorded for folder in folders) else Path()


class _Writer:
    """Writes a run's files. Not even `force` replaces an input, or a file of the same run."""

    def __init__(self, request: Request, archive: Archive) -> None:
        self._request = request
        self._inputs = {os.path.realpath(path) for path in (*archive.coded, *archive.copied)}
        self._origins: dict[str, Path] = {}
        self._copies: set[Path] = set()

    def copy(self, path: Path, target: Path) -> Outcome:
        check_within(target, self._request.folder)
        if not copies.is_copy(path, target):
            self._check_free(target)
        is_new = copies.keep(path, target, self._request.force)
        self._origins[os.path.realpath(target)] = path
        self._copies.add(target)
        return Outcome("restored", fidelity="bytes") if is_new else Outcome("skipped")

    def is_done(self, job: Job) -> bool:
        """Whether the source's own bytes are there. Other files must be decoded to be compared."""
        return all(
            (job.plan.fidelity == "bytes" or target in self._copies) and self._is_source(job, index)
            for index, target in enumerate(job.targets)
        )

    def skip(self, job: Job) -> Outcome:
        self._claim(job)
        return Outcome("skipped")

    def save(self, job: Job, product: Product | Failure) -> Outcome:
        if isinstance(product, Failure):
            raise StereoCodecError(product.cause)
        contents, notices = product
        new: dict[Path, int] = {}
        for index, target in enumerate(job.targets):
            if target in self._copies and self._is_source(job, index):
                continue  # the archive has the original too, which is at least as good
            if target in job.targets[:index]:
                continue  # one picture was given as both views
            if not (target.is_file() and read_file(target) == contents[index]):
                self._check_free(target)
                new[target] = index
        for target in new:
            if target.exists() and not self._request.force:
                raise StereoCodecError(
                    f"{target} is in the way: it is not what {job.path} gives; --force replaces it"
                )
        if not new:
            return self.skip(job)
        for target in new:
            make_folder(target.parent)
        times = [job.plan.times[index] for index in new.values()]
        write_files([*new], [contents[index] for index in new.values()], self._request.force, times)
        self._claim(job)
        return Outcome("restored", notices=[*job.notices, *notices], fidelity=job.plan.fidelity)

    def _is_source(self, job: Job, index: int) -> bool:
        target, digests = job.targets[index], job.plan.digests
        return bool(digests and target.is_file() and digest(read_file(target)) == digests[index])

    def _claim(self, job: Job) -> None:
        self._origins |= {os.path.realpath(target): job.path for target in job.targets}

    def _check_free(self, target: Path) -> None:
        real = os.path.realpath(target)
        if real in self._inputs:
            raise StereoCodecError(f"{target} is an input too; name another folder with -o")
        if real in self._origins:
            raise StereoCodecError(
                f"{target} comes from {self._origins[real]} too; restore them into two folders"
            )
