"""Restoring .sic files and whole archives into a folder.

A file appears whole and dated or not at all, so a killed run resumes from the folder itself.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from sicfile.errors import StereoCodecError
from sicfile.source import digest
from stereocodec.collection.archive import copies
from stereocodec.collection.archive.placing import folders_above, placed
from stereocodec.collection.archive.survey import Survey, sha_of
from stereocodec.collection.runs.outcomes import Notice, Outcome, Tell, collected_notices, notice
from stereocodec.collection.runs.steps import carry_out, do_here, failing_alone
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.runs.written import Written
from stereocodec.collection.walking import is_sic, name_below
from stereocodec.runtime.files import (
    as_private_as,
    blame,
    is_dash,
    make_folder,
    read_file,
    read_pieces,
    write_files,
)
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


@dataclass(frozen=True, slots=True)
class Entry:
    """A file, and its `place` from the root of its archive. One named alone has no `survey`."""

    path: Path
    place: PurePosixPath
    survey: Survey | None = None

    def check(self, data: bytes | None = None) -> bool:
        """Raise if it is damaged. Says whether a list vouches for it."""
        if not self.survey:
            return False
        return self.survey.checked(self.survey.name_of(self.path), data) != "unlisted"


@dataclass(frozen=True)
class Archive:
    """The .sic files, the copies and the empty folders that there are to restore."""

    coded: list[Entry]
    copied: list[Entry]
    empty_folders: list[PurePosixPath]
    errors: list[str]


@dataclass(frozen=True)
class Job:
    """A .sic file with its content, and where the files of its plan go, by their index."""

    path: Path
    data: bytes
    plan: Plan
    targets: dict[int, Path]
    max_pixels: int
    notices: Sequence[Notice]

    @property
    def paths(self) -> Sequence[Path]:
        return [self.path]


Product = tuple[list[bytes], list[Notice]]


def find_archive(roots: Sequence[Path], output: Path) -> Archive:
    """What files and folders hold. A file that is named itself is a .sic file by any name."""
    archive = Archive([], [], [], [])
    for root in dict.fromkeys(roots):
        if is_dash(root) or not root.is_dir():
            archive.coded.append(
                Entry(root, PurePosixPath(UNNAMED if is_dash(root) else root.name))
            )
            continue
        survey = Survey(root, ignore=output)
        listing = survey.listing
        above = folders_above(root, next(filter(is_sic, survey.files.values()), None))
        for name, path in survey.files.items():
            entry = Entry(path, copies.original_name(PurePosixPath(*above, name)), survey)
            (archive.coded if is_sic(path) else archive.copied).append(entry)
        for folder in listing.empty_folders:
            archive.empty_folders.append(PurePosixPath(*above, name_below(root, folder)))
        archive.errors.extend(listing.errors)
        archive.errors.extend(f"{path}: is a pipe, a socket or a device" for path in listing.pipes)
        if not (survey.files or listing.errors):
            archive.errors.append(f"{root}: there are no files")
    return archive


def restore_all(archive: Archive, request: Request, run: Runner, tell: Tell) -> None:
    """Restore what is not there yet, and `tell` of each file as soon as its outcome is known."""
    writer = _Writer(request, archive)
    make_folder(request.folder)
    for error in archive.errors:
        tell(Outcome("failed", error))
    # Of two sources with one name, that gets it whose file still has it.
    carry_out(sorted(archive.coded, key=_was_renamed), writer.begin, work, writer.save, run, tell)
    for entry in archive.copied:
        do_here(partial(writer.copy, entry), [entry.path], tell)
    for place in archive.empty_folders:
        with failing_alone(tell):
            if not (request.folder / place).is_dir():
                check_within(request.folder / place, request.folder)
                make_folder(request.folder / place)


def work(job: Job) -> Product:
    """The part of a job that runs in a worker."""
    with collected_notices([job.path]) as notices:
        return make_files(job.data, job.plan, job.max_pixels), notices


def _was_renamed(entry: Entry) -> bool:
    record = peek_record(entry.path) if entry.survey else None
    return bool(record and record.names and entry.place.stem not in record.names[0])


def _other_places(
    places: list[PurePosixPath], coded: PurePosixPath
) -> Iterator[list[PurePosixPath]]:
    """Places without end, by a .sic file's name: one file takes it, two get it as a folder."""
    for stem in itertools.chain([coded.stem], (f"{coded.stem} {n}" for n in itertools.count(2))):
        if len(places) == 1:
            yield [places[0].with_name(stem + places[0].suffix)]
        else:
            yield [place.parent / stem / place.name for place in places]


class _Writer:
    """Writes a run's files. Not even `force` replaces an input, or a file of the same run."""

    def __init__(self, request: Request, archive: Archive) -> None:
        self._request = request
        self._written = Written(entry.path for entry in (*archive.coded, *archive.copied))
        self._copies = {entry.place: entry for entry in archive.copied}
        self._planned: dict[PurePosixPath, bytes | None] = {}  # the digests of their sources
        self._displaced: set[PurePosixPath] = set()

    def begin(self, entry: Entry) -> Job | Outcome:
        request, path = self._request, entry.path
        data = read_file(path)
        entry.check(data)
        with blame(path), collected_notices([path]) as notices:
            plan = plan_files(data, entry.place.stem, request.suffix)
        places = list(map(PurePosixPath, plan.names))
        digests: Sequence[bytes | None] = plan.digests or [None] * len(places)
        if entry.survey:
            places = wanted = placed(plan.names, plan.depth, entry.place.parent.parts)
            others = _other_places(wanted, entry.place)
            while any(map(self._is_anothers, places, digests)):
                places = next(others)
            if places != wanted:
                notices.append(notice(path, "gets another name, since its source's is taken"))
        self._planned.update(zip(places, digests, strict=True))
        targets = {
            index: self._target(place)
            for index, place in enumerate(places)
            if place not in places[:index] and not self._is_copied(place, digests[index])
        }
        job = Job(path, data, plan, targets, request.max_pixels, notices)
        # Other files than the source's own must be decoded to be compared.
        if all(plan.fidelity == "bytes" and self._is_source(job, index) for index in targets):
            return self._skip(job)
        return job

    def save(self, job: Job, product: Product | Failure) -> Outcome:
        if isinstance(product, Failure):
            raise StereoCodecError(product.cause)
        (contents, notices), force = product, self._request.force
        new, losses = {}, []
        for index, target in job.targets.items():
            there = read_file(target) if target.is_file() else None
            if there == contents[index]:
                continue
            self._written.check_free(target)
            new[target] = index
            if there is not None:
                what = "the original" if self._is_source(job, index) else f"not from {job.path}"
                losses.append(self._make_way(target, what, contents[index].startswith(there)))
        if not new:
            return self._skip(job)
        for target in new:
            make_folder(target.parent)
        times = [job.plan.times[index] for index in new.values()]
        permitted = as_private_as([job.path])
        write_files([*new], [contents[index] for index in new.values()], force, times, permitted)
        self._claim(job)
        loss = " and ".join(filter(None, losses))
        return Outcome("restored", "", [*job.notices, *notices], 0, 0, job.plan.fidelity, loss)

    def copy(self, entry: Entry) -> Outcome:
        path, place, notices = entry.path, entry.place, []
        if not entry.check():
            notices.append(notice(path, "is copied unchecked, since no list has its checksum"))
        if place in self._displaced:
            place = place.with_name(f"{place.stem}.copy{place.suffix}")
            notices.append(notice(path, "gets .copy in its name, which a .sic file's source has"))
        target, loss = self._target(place), ""
        if target.is_file():
            if sha_of(target) == sha_of(path):
                self._written.add(target, path)
                return Outcome("skipped")
            self._written.check_free(target)
            loss = self._make_way(target, f"not from {path}", copies.is_start_of(target, path))
        make_folder(target.parent)
        with copies.drafted(path, target, read_pieces(path)) as draft:
            draft.publish(self._request.force)
        self._written.add(target, path)
        return Outcome("restored", notices=notices, fidelity="bytes", replaced=loss)

    def _target(self, place: PurePosixPath) -> Path:
        target = self._request.folder / place
        target = target.absolute() if is_dash(target) else target
        check_within(target, self._request.folder)
        return target

    def _is_anothers(self, place: PurePosixPath, source: bytes | None) -> bool:
        if source is None:
            return place in self._planned or place in self._copies
        return self._planned.get(place, source) != source

    def _is_copied(self, place: PurePosixPath, source: bytes | None) -> bool:
        """Whether the archive has the original too. Another copy, such as a broken one, yields."""
        if source is None or place not in self._copies:
            return False
        with suppress(StereoCodecError):
            if sha_of(self._copies[place].path).startswith(source.hex()):
                return True
        self._displaced.add(place)
        return False

    def _is_source(self, job: Job, index: int) -> bool:
        target, digests = job.targets[index], job.plan.digests
        return bool(digests and target.is_file() and digest(read_file(target)) == digests[index])

    def _skip(self, job: Job) -> Outcome:
        self._claim(job)
        return Outcome("skipped")

    def _claim(self, job: Job) -> None:
        for target in job.targets.values():
            self._written.add(target, job.path)

    def _make_way(self, target: Path, what: str, is_a_start: bool) -> str:
        """Raise without `force`. Else give words for what is lost."""
        if self._request.force:
            return "" if is_a_start else f"{target}, which was {what}"
        remedy = "--force replaces it" if is_a_start else "name another folder with -o"
        raise StereoCodecError(
            f"{target} is in the way: it is {'cut short' if is_a_start else what}; {remedy}"
        )
