"""Checking an archive against its lists, and against a card that is to be erased."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from sicfile.errors import StereoCodecError
from stereocodec.collection.archive import copies
from stereocodec.collection.archive.holding import Holding
from stereocodec.collection.archive.repair import Remake, remade, with_one_byte_mended
from stereocodec.collection.archive.survey import State, Survey, sha_of
from stereocodec.collection.runs.outcomes import Progress, naming
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.walking import is_sic, list_files, name_below
from stereocodec.pipeline.info import Fidelity
from stereocodec.runtime.files import (
    Draft,
    blame,
    make_folder,
    read_file,
)
from stereocodec.source.record import peek_record

T = TypeVar("T")

_FILES_AT_ONCE = 16  # for each job: a task for each of 100,000 files would fill the memory


@dataclass(frozen=True)
class Request:
    """With `quick`, the records of .sic files are trusted, and none is decoded."""

    archive: Path
    against: Path | None = None
    repair: bool = False
    accept: bool = False
    quick: bool = False
    jobs: int = 1


@dataclass
class Report:
    """Paths within the archive, but for `absent`, which has those within the card.

    `intact` counts the files that a checksum vouches for, and `unchecked` the others. `damaged`
    gives what is wrong. `held` counts the card's files by how they come back.
    """

    intact: int = 0
    unchecked: int = 0
    damaged: dict[str, str] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    moved: dict[str, str] = field(default_factory=dict)
    unlisted: list[str] = field(default_factory=list)
    repaired: dict[str, str] = field(default_factory=dict)
    accepted: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    held: Counter[Fidelity] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)

    @property
    def is_whole(self) -> bool:
        return not (self.damaged or self.missing or self.failures)


def verify(request: Request, run: Runner, progress: Progress) -> Report:
    return _Verification(request, run, progress).report()


class _Verification:
    def __init__(self, request: Request, run: Runner, progress: Progress) -> None:
        self._request, self._run, self._progress = request, run, progress
        with blame(request.archive):
            request.archive.stat()
            if not request.archive.is_dir():
                raise StereoCodecError("is no folder; `info` checks a single file")
            self._survey = survey = Survey(request.archive, ignore=request.against)
            if not (survey.files or survey.listed or survey.listing.errors):
                raise StereoCodecError("there are no files")
        self._failures = list(survey.listing.errors)
        self._repaired: dict[str, str] = {}
        self._card: dict[Path, str] = {}
        self._unread: list[Path] = []
        self._unreadable: dict[str, str] = {}

    def report(self) -> Report:
        request, survey = self._request, self._survey
        if request.against:
            self._read_card(request.against)
        for name, result in self._hashes(
            "Checking", lambda name: survey.hashed(name).sha, survey.files
        ):
            if isinstance(result, Failure):
                self._unreadable[name] = result.cause.removeprefix(f"{survey.files[name]}: ")
        report = self._findings()
        try:
            if request.repair:
                self._repair(report)
                report = self._findings()
            if request.accept:
                accepted = self._accept(report)
                report = self._findings()
                report.accepted = accepted
        finally:
            survey.tidy()
        if request.against:
            self._compare(request.against, report)
        return report

    def _hashes(
        self, description: str, sha: Callable[[str], str], names: Iterable[str]
    ) -> Iterator[tuple[str, str | Failure]]:
        def attempt(name: str) -> str | Failure:
            try:
                return sha(name)
            except StereoCodecError as error:
                return Failure(str(error))

        names, jobs = list(names), self._request.jobs
        with self._progress(description, len(names)) as advance, ThreadPoolExecutor(jobs) as pool:
            for start in range(0, len(names), step := jobs * _FILES_AT_ONCE):
                some = names[start : start + step]
                for pair in zip(some, (pool.map if jobs > 1 else map)(attempt, some), strict=True):
                    yield pair
                    advance()

    def _read_card(self, folder: Path) -> None:
        listing = list_files(folder, self._request.archive, hidden=True)
        if not (listing.files or listing.errors):
            raise StereoCodecError(f"{folder}: there are no files")
        self._failures += listing.errors
        files = {str(path): path for path in listing.files}
        for name, result in self._hashes(f"Reading {folder}", lambda n: sha_of(files[n]), files):
            if isinstance(result, Failure):
                self._failures.append(result.cause)
                self._unread.append(files[name])
            else:
                self._card[files[name]] = result

    def _findings(self) -> Report:
        survey = self._survey
        survey.forget_findings()
        report = Report(
            damaged=dict(self._unreadable), repaired=self._repaired, failures=self._failures
        )
        by_state: defaultdict[State, list[str]] = defaultdict(list)
        for name in survey.files.keys() - self._unreadable.keys():
            by_state[survey.state(name)].append(name)
        report.unlisted = by_state["unlisted"]
        origins: dict[str, list[str]] = {}
        for name in sorted(by_state["moved"]):
            sha = survey.hashed(name).sha
            if sha not in origins:
                origins[sha] = sorted(survey.origins(sha), reverse=True)
            if origins[sha]:
                report.moved[name] = origins[sha].pop()
            elif name in survey.listed:
                by_state["damaged"].append(name)
            else:  # one more copy than is listed
                report.unlisted.append(name)
        sources = set(report.moved.values())
        report.unlisted += [
            name for name in by_state["damaged"] if self._is_newcomer(name, sources)
        ]
        for name in sorted(set(by_state["damaged"]).difference(report.unlisted)):
            report.damaged[name] = survey.damage(name)
        for path, fault in survey.faults_of_lists():
            is_within = path.is_relative_to(survey.root)
            report.damaged[name_below(survey.root, path) if is_within else str(path)] = fault
        blamed = {gone for name in report.damaged for gone in self._listed_as(name)}
        gone = (name for name in survey.listed if name not in survey.files or name in report.moved)
        report.missing = sorted(set(gone) - sources - blamed)
        report.unlisted.sort()
        report.unchecked = sum(not is_sic(survey.files[name]) for name in report.unlisted)
        sound = survey.files.keys() - report.damaged.keys()
        report.intact = len(sound) - report.unchecked
        return report

    def _is_newcomer(self, name: str, moved_away: set[str]) -> bool:
        """Whether a file has only taken the name of one that was moved. A copy cannot show that."""
        return name in moved_away and self._is_another_pair(name)

    def _is_another_pair(self, name: str) -> bool:
        """Whether a file that the list does not expect is a whole .sic file. It is kept."""
        survey = self._survey
        return name not in self._unreadable and is_sic(Path(name)) and survey.hashed(name).is_whole

    def _listed_as(self, name: str) -> list[str]:
        """The names under which a damaged file may be listed."""
        listed = self._survey.listed
        return (
            [name] if name in listed else [n for n in self._survey.namesakes(name) if n in listed]
        )

    def _accept(self, report: Report) -> list[str]:
        survey = self._survey
        new = {name: survey.hashed(name).sha for name in (*report.moved, *report.unlisted)}
        survey.enter(new)
        survey.strike(
            {*report.missing, *report.moved.values()} - new.keys() - report.damaged.keys()
        )
        survey.tidy(drops_bad_lines=True)
        return sorted({*new, *report.missing})

    def _repair(self, report: Report) -> None:
        survey = self._survey
        sound = (name for name in survey.files if name not in report.damaged)
        originals = {survey.hashed(name).sha: survey.files[name] for name in sound}
        originals |= {sha: path for path, sha in self._card.items()}
        left = []
        for name in [name for name in report.damaged if name in survey.files]:
            try:
                if not self._mend(name, originals):
                    left.append(name)
            except StereoCodecError as error:
                self._failures.append(str(error))
        on_card = {sha: path for path, sha in self._card.items()}
        for name in [] if self._request.accept else report.missing:
            if name not in survey.files and (original := on_card.get(survey.listed[name])):
                self._copy(original, name, survey.listed[name])
        self._remake([name for name in left if is_sic(survey.files[name])] if self._card else [])

    def _mend(self, name: str, originals: dict[str, Path]) -> bool:
        survey, path = self._survey, self._survey.files[name]
        shas = [survey.listed[each] for each in self._listed_as(name)]
        own = None if name in self._unreadable else survey.hashed(name)
        known = [sha for sha in shas if sha in originals]
        if own and own.is_whole and any(_is_slip(own.sha, sha) for sha in shas):
            survey.enter({name: own.sha})
            self._repaired[name] = "the list had a wrong digit"
        elif self._is_another_pair(name):
            raise StereoCodecError(f"{path}: is whole, but another file; move it away to keep it")
        elif known and (name in survey.listed or _is_like(path, originals[known[0]])):
            self._copy(originals[known[0]], name, known[0])
        elif (
            own
            and is_sic(path)
            and (data := with_one_byte_mended(read_file(path.absolute()), shas))
        ):
            self._write(name, data, "one byte was wrong")
        return name in self._repaired

    def _remake(self, names: Sequence[str]) -> None:
        jobs = {job.path: (name, job) for name, job in self._remakes(names)}
        with (
            self._progress("Encoding again", len(jobs)) as advance,
            closing(self._run(remade, [job for _, job in jobs.values()])) as results,
        ):
            for job, result in results:
                if isinstance(result, Failure):
                    self._failures.append(naming([job.path], f"not repaired: {result.cause}"))
                else:
                    is_same = hashlib.sha256(result).hexdigest() in job.shas
                    how = "as it was" if is_same else "without loss"
                    self._write(jobs[job.path][0], result, f"encoded again {how}")
                advance()

    def _remakes(self, names: Sequence[str]) -> Iterator[tuple[str, Remake]]:
        """Each file with its source: by the hashes in its record, or else by its name."""
        if not names:
            return
        from stereocodec.collection.finding import search

        survey, card = self._survey, self._request.against
        assert card
        by_digest = {bytes.fromhex(sha)[:8]: path for path, sha in self._card.items()}
        by_name = {f"{s.name}.sic": s for s in search([card], ignore=survey.root).sources}
        for name in names:
            path, listed_as = survey.files[name], self._listed_as(name)
            shas = [survey.listed[each] for each in listed_as]
            data = b""
            with suppress(StereoCodecError):
                data = read_file(path.absolute())
            record = peek_record(path)
            if record and all(digest in by_digest for digest in record.digests):
                sources = [by_digest[digest] for digest in record.digests]
                yield name, Remake(path, data, shas, sources, tuple(record.names), record.depth)
            elif not record and (source := _namesake([*listed_as, name], by_name)):
                depth = source.scene.count("/")
                yield name, Remake(path, data, shas, source.paths, source.names, depth)

    def _copy(self, original: Path, name: str, sha: str) -> None:
        target, found = self._survey.root / name, hashlib.sha256()
        make_folder(target.parent)
        with copies.drafted(original, target, copies.watched(original, found.update)) as draft:
            if found.hexdigest() != sha:
                raise StereoCodecError(f"{original}: it reads differently each time")
            self._publish(draft, name, sha, f"copied from {original}")

    def _write(self, name: str, data: bytes, how: str) -> None:
        path = self._survey.files[name]
        with blame(path):
            modified = path.stat().st_mtime_ns
        with Draft(path.absolute()) as draft:
            draft.write([data], modified)
            self._publish(draft, name, hashlib.sha256(data).hexdigest(), how)

    def _publish(self, draft: Draft, name: str, sha: str, how: str) -> None:
        """A file that was moved too takes its line along."""
        survey = self._survey
        elsewhere = [each for each in self._listed_as(name) if each != name]
        same = [each for each in elsewhere if survey.listed.get(each) == sha]
        if survey.listed:
            survey.publish(name, sha, lambda: draft.publish(force=True))
            survey.strike((same or elsewhere)[:1])
        else:  # a list of this file alone would keep the next batch from listing all
            draft.publish(force=True)
            survey.hashed(name, read_file(survey.root.absolute() / name))
        self._unreadable.pop(name, None)
        self._repaired[name] = how

    def _compare(self, folder: Path, report: Report) -> None:
        survey = self._survey
        names = (name for name in survey.files if name not in report.damaged)
        sound = {survey.files[name]: survey.hashed(name).sha for name in names}
        holding = Holding(self._card, sound, self._run, self._progress)
        held = holding.by_records() if self._request.quick else holding.by_decoding()
        report.held = Counter(held.values())
        report.failures += holding.failures
        absent = (*self._unread, *self._card.keys() - held.keys())
        report.absent = sorted(name_below(folder, path) or path.name for path in absent)


def _namesake(names: Sequence[str], sources: Mapping[str, T]) -> T | None:
    """The card may lie in a folder of the archive."""
    tails = (name.split("/", up)[-1] for name in names for up in range(name.count("/") + 1))
    return next((sources[tail] for tail in tails if tail in sources), None)


def _is_like(path: Path, original: Path) -> bool:
    """Whether a file that only its name ties to an original may be a damaged copy of that."""
    with blame(path, original):
        return path.stat().st_size == original.stat().st_size or copies.is_start_of(path, original)


def _is_slip(found: str, listed: str) -> bool:
    """No change of a file changes just one digit of its hash."""
    return sum(a != b for a, b in zip(found, listed, strict=True)) == 1
